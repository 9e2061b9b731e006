# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Write live resources as the entries of a spec.

A spec is the input of ``elb_service``. An entry is the options of one resource in it.
A record is a resource as the API returns it. The dialect is the API version together with the cloud.
Advanced forwarding (``enhance_l7policy_enable``) is the listener setting that gives policies priorities and weights.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from .._dialect import Dialect
from .._engine.comparison import Namer, named_options
from .._placeholders import is_chosen_by_cloud, is_placeholder
from .._resources.certificate import CERTIFICATE, KEY_OF
from .._resources.common import LOOKS_LIKE_ID
from .._resources.ipgroup import IPGROUP
from .._resources.kinds import RESOURCES
from .._resources.l7policy import POLICY, TO_LISTENER, fields_of_other_actions, pool_weights
from .._resources.listener import LAYER_7, LISTENER, WITH_TLS
from .._resources.loadbalancer import LOADBALANCER, fields_unsupported_on_shared, has_public_ipv6
from .._resources.logtank import LOGTANK
from .._resources.member import MEMBER
from .._resources.monitor import MONITOR, unused_fields
from .._resources.pool import POOL
from .._resources.tags import without_system_tags
from .._schema.exact_options import exact_option
from .._schema.field import Field, Record, Resource
from .._schema.options import fields_wrong_for_protocol
from .._schema.values import is_set, map_references


@dataclass(frozen=True)
class Serializer:
    """Turns records into options. Exports and undo specs both use it."""

    dialect: Dialect
    # Whether the resources belong to a dedicated load balancer.
    is_dedicated: bool
    # Returns the name or id to write for a reference to another resource.
    reference: Namer
    # Also write the empty options that could be set later, so that applying the spec clears them.
    exact: bool = False

    def loadbalancer(self, record: Record) -> Record:
        omit = [field.name for field in fields_unsupported_on_shared(record)]
        # These follow from the flavors and from public_ip.
        omit += ["charge_mode", "publicip_ids"]
        if not self.dialect.has_dedicated_loadbalancers:
            omit.append("guaranteed")
        if not self.dialect.accepts_ipv6_address:
            omit.append("ipv6_vip_address")
        always = ["guaranteed"]
        if self.exact:
            always.append("publicip_id")
            # With a public IPv6 address, the load balancer may have a bandwidth that the cloud does not report.
            if self.is_dedicated and not has_public_ipv6(record):
                always.append("ipv6_bandwidth")
        return self._options(LOADBALANCER, record, omit, always)

    def access_log(self, logtank: Record | None) -> Record:
        return self._options(LOGTANK, logtank) if logtank else {}

    def project_wide(self, kind: str, record: Record) -> Record:
        if kind == "certificate":
            return self._certificate(record)
        if kind == "ipgroup":
            return self._ipgroup(record)
        return self._options(RESOURCES[kind], record)

    def _certificate(self, record: Record) -> Record:
        # A server certificate cannot be put back without its private key, and may be renewed meanwhile.
        omit = list(KEY_OF)
        if not record["domain"]:
            # The cloud does not clear the domain of a certificate that is in use.
            omit.append("domain")
        options = self._options(CERTIFICATE, record, omit, always=["type"])
        if record["type"] == "client":
            options["certificate"] = record["certificate"]
        return options

    def _ipgroup(self, record: Record) -> Record:
        options = self._options(IPGROUP, record, always=["ip_list"])
        if self.exact:
            # Write the empty descriptions too. Otherwise an address would keep a description that it gets later.
            options["ip_list"] = record["ip_list"]
        return options

    def pool(self, record: Record) -> Record:
        omit = []
        if record["type"] != "instance":
            # In a pool without a type, the first member has set the VPC.
            omit.append("vpc_id")
        if self._has_default_ip_version(record) or not self.dialect.accepts_pool_ip_version:
            omit.append("ip_version")
        return self._options(POOL, record, omit)

    def _has_default_ip_version(self, pool: Record) -> bool:
        """Tell whether the cloud is known to choose the pool's IP version by itself."""
        if pool["protocol"] not in ("TCP", "UDP", "HTTP", "HTTPS"):
            return False
        default = "dualstack" if self.is_dedicated and pool["protocol"] in ("TCP", "UDP") else "v4"
        return bool(pool["ip_version"] == default)

    def monitor(self, record: Record) -> Record:
        return self._options(MONITOR, record, omit=unused_fields(record["type"]))

    def member(self, record: Record) -> Record:
        # The subnet is always written, because an empty subnet marks an IP member (a member without a subnet).
        return self._options(MEMBER, record, always=["weight", "subnet_cidr_id"])

    def listener(self, record: Record) -> Record:
        protocol = record["protocol"]
        omit = ["transparent_client_ip_enable" if protocol in LAYER_7 else "insert_headers"]
        if protocol not in WITH_TLS:
            omit += ["tls_ciphers_policy", "sni_match_algo"]
        if protocol == "QUIC":
            omit.append("http2_enable")
        if not self.is_dedicated:
            omit.append("enhance_l7policy_enable")
        options = self._options(LISTENER, record, omit)
        if self.dialect.can_detach_ipgroups and options.get("ipgroup") == {}:
            # An empty mapping would only switch the access control off.
            options["ipgroup"] = {"ipgroup": []}
        return options

    def policy(self, record: Record, is_advanced: bool, with_priority: bool) -> Record:
        """Return a policy's options. ``is_advanced`` tells whether its listener has advanced forwarding."""
        action = record["action"]
        omit = ["listener_id", *fields_of_other_actions(action)]
        if not is_advanced:
            record = _without_single_weight(record)
            omit += [
                field.name for field in POLICY.fields if field.needs_advanced_forwarding and not record[field.name]
            ]
        if not (with_priority and is_advanced) or action == TO_LISTENER:
            omit.append("priority")
        return self._options(POLICY, record, omit, always=["rules"])

    def with_references(self, resource: Resource, record: Record) -> Record:
        """Return the record with each reference as the spec writes it."""
        return map_references(resource.fields, record, lambda field, value, _path: self.reference(field.ref, value))

    def _options(
        self, resource: Resource, record: Record, omit: Iterable[str] = (), always: Iterable[str] = ()
    ) -> Record:
        """Return the record as options. The fields named in ``always`` are written even if they are not set."""
        fields = self._writable_fields(resource, record, omit)
        values = {field.name: record.get(field.name) for field in fields}
        if values.get("tags"):
            values["tags"] = without_system_tags(record["tags"])
        options = named_options(resource, values, self.reference, set(always) & values.keys())
        if self.exact:
            named_values = self.with_references(resource, values)
            for field in fields:
                if _may_change(field, record):
                    options[field.option_name] = exact_option(field, named_values[field.name], self.dialect)
        entry = {}
        for field in fields:
            option = options.get(field.option_name)
            if option is not None:
                entry[_option_key(field, option)] = option
        return entry

    def _writable_fields(self, resource: Resource, record: Record, omit: Iterable[str]) -> list[Field]:
        omitted = set(omit)
        # The cloud fills in fields that do not fit the protocol. A task that gave such a field would be refused.
        omitted.update(field.name for field in fields_wrong_for_protocol(resource, record=record, given=record))
        omitted.update(name for name, value in record.items() if is_chosen_by_cloud(value))
        fields = [field for field in resource.stored_fields if self.dialect.is_one_of(field.versions)]
        return [field for field in fields if field.name not in omitted]


def is_usable_name(name: str) -> bool:
    """Tell whether a reference can use this name. A name that looks like an id would be tried as an id first."""
    return bool(name) and not (LOOKS_LIKE_ID.fullmatch(name) or is_placeholder(name))


def _without_single_weight(policy: Record) -> Record:
    """If the policy has only one weighted pool, return it with that pool as ``redirect_pool_id`` and no weights."""
    targets = pool_weights(policy)
    if len(targets) == 1 and targets[0]["weight"]:
        return {**policy, "redirect_pool_id": targets[0]["pool_id"], "redirect_pools_config": []}
    return policy


def _option_key(field: Field, option: object) -> str:
    """Return the key to write the option under, such as ``subnet`` for a name and ``subnet_cidr_id`` for an id."""
    if field.name_alias and isinstance(option, str) and is_usable_name(option):
        return field.name_alias
    return field.option_name


def _may_change(field: Field, record: Record) -> bool:
    """Tell whether a user may change the field later, so that an exact spec has to write it."""
    if field.create_only or (field.protocols and record["protocol"] not in field.protocols):
        return False
    # If the cloud has not chosen a value so far, it may still do so.
    return not field.chosen_by_cloud or is_set(field, record.get(field.name))
