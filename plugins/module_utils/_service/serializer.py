# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Write live resources as the entries of a spec."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from .._dialect import Dialect
from .._engine.comparison import Namer, named_options
from .._placeholders import is_chosen_by_cloud, is_placeholder
from .._resources.certificate import CERTIFICATE, KEY_OF
from .._resources.common import LOOKS_LIKE_ID
from .._resources.ipgroup import IPGROUP
from .._resources.l7policy import POLICY, TO_LISTENER, foreign_fields, pool_weights
from .._resources.listener import LAYER_7, LISTENER, WITH_TLS
from .._resources.loadbalancer import LOADBALANCER, beyond_shared, has_public_ipv6
from .._resources.logtank import LOGTANK
from .._resources.member import MEMBER
from .._resources.monitor import MONITOR, unused_fields
from .._resources.pool import POOL
from .._resources.security_policy import SECURITY_POLICY
from .._resources.tags import users_own
from .._schema.exact_options import exact_option
from .._schema.field import Field, Record, Resource
from .._schema.options import fields_wrong_for_protocol
from .._schema.values import is_set, map_references


@dataclass(frozen=True)
class Serializer:
    """States what is set. With ``exact`` it also states all that could be set later."""

    dialect: Dialect
    is_dedicated: bool
    reference: Namer
    exact: bool = False

    def loadbalancer(self, record: Record) -> Record:
        drop = [item.name for item in beyond_shared(record)]
        drop += [] if self.dialect.has_dedicated_loadbalancers else ["guaranteed"]
        # These follow from the flavors and from public_ip.
        drop += ["charge_mode", "publicip_ids"]
        # Open Telekom Cloud returns this address but does not take it.
        drop += [] if self.dialect.accepts_ipv6_address else ["ipv6_vip_address"]
        # Only a public IPv6 address shows a bandwidth that the cloud does not report.
        keep = ["ipv6_bandwidth"] if self.exact and self.is_dedicated and not has_public_ipv6(record) else []
        keep += ["publicip_id"] if self.exact else []
        return self._options(LOADBALANCER, record, drop, ["guaranteed", *keep])

    def access_log(self, logtank: Record | None) -> Record:
        return self._options(LOGTANK, logtank) if logtank else {}

    def of_project(self, kind: str, record: Record) -> Record:
        if kind == "certificate":
            return self.certificate(record)
        if kind == "security_policy":
            return self._options(SECURITY_POLICY, record)
        options = self._options(IPGROUP, record, keep=("ip_list",))
        # An entry without a description would keep one that it gets later.
        return {**options, "ip_list": record["ip_list"]} if self.exact else options

    def certificate(self, record: Record) -> Record:
        # The cloud does not clear the domain of one that is in use.
        options = self._options(CERTIFICATE, record, [*KEY_OF, *([] if record["domain"] else ["domain"])], ("type",))
        # A server certificate cannot be put back without its key, and may be renewed meanwhile.
        return {**options, "certificate": record["certificate"]} if record["type"] == "client" else options

    def pool(self, record: Record) -> Record:
        # Without a type, the first member has set the VPC.
        drop = [] if record["type"] == "instance" else ["vpc_id"]
        # Open Telekom Cloud returns the IP version but does not take it.
        usual = "dualstack" if self.is_dedicated and record["protocol"] in ("TCP", "UDP") else "v4"
        is_usual = record["ip_version"] == usual and record["protocol"] in ("TCP", "UDP", "HTTP", "HTTPS")
        return self._options(
            POOL, record, [*drop, *(["ip_version"] if is_usual or not self.dialect.accepts_pool_ip_version else [])]
        )

    def monitor(self, record: Record) -> Record:
        return self._options(MONITOR, record, unused_fields(record["type"]))

    def member(self, record: Record) -> Record:
        # An empty subnet says that it is an IP member.
        return self._options(MEMBER, record, keep=("weight", "subnet_cidr_id"))

    def listener(self, record: Record) -> Record:
        protocol = record["protocol"]
        drop = [
            *(() if protocol in WITH_TLS else ("tls_ciphers_policy", "sni_match_algo")),
            *(("transparent_client_ip_enable",) if protocol in LAYER_7 else ("insert_headers",)),
            *(("http2_enable",) if protocol == "QUIC" else ()),
            *(() if self.is_dedicated else ("enhance_l7policy_enable",)),
        ]
        options = self._options(LISTENER, record, drop)
        # Only Open Telekom Cloud is known to detach a group.
        return (
            {**options, "ipgroup": {"ipgroup": []}}
            if self.dialect.can_detach_ipgroups and options.get("ipgroup") == {}
            else options
        )

    def policy(self, record: Record, advanced: bool, with_priority: bool) -> Record:
        action, targets = record["action"], pool_weights(record)
        if len(targets) == 1 and targets[0]["weight"] and not advanced:
            record = {**record, "redirect_pool_id": targets[0]["pool_id"], "redirect_pools_config": []}
        drop = ["listener_id", *foreign_fields(action)]
        drop += [
            item.name
            for item in POLICY.fields
            if item.needs_advanced_forwarding and not (advanced or record[item.name])
        ]
        drop += [] if with_priority and advanced and action != TO_LISTENER else ["priority"]
        return self._options(POLICY, record, drop, ("rules",))

    def named(self, resource: Resource, record: Record) -> Record:
        """Return the record with each reference as the spec gives it."""
        return map_references(resource.fields, record, lambda item, value, _path: self.reference(item.ref, value))

    def _options(
        self, resource: Resource, record: Record, drop: Iterable[str] = (), keep: Iterable[str] = ()
    ) -> Record:
        # Servers fill in fields that do not fit the protocol, and a task would be refused for giving them.
        unused = [item.name for item in fields_wrong_for_protocol(resource, record, record)]
        dropped = {*drop, *unused, *(name for name, value in record.items() if is_chosen_by_cloud(value))}
        fields = [
            item for item in resource.fields if self.dialect.is_one_of(item.versions) and item.name not in dropped
        ]
        fields = [item for item in fields if not (item.write_only or item.never_sent)]
        known = {item.name: record.get(item.name) for item in fields}
        known.update({"tags": users_own(record["tags"])} if known.get("tags") else {})
        options = named_options(resource, known, self.reference, set(keep) & known.keys())
        if self.exact:
            named = self.named(resource, known)
            stated = (item for item in fields if _may_change(item, record))
            options.update((item.option_name, exact_option(item, named[item.name], self.dialect)) for item in stated)
        return {
            _key(item, options[item.option_name]): options[item.option_name]
            for item in fields
            if options.get(item.option_name) is not None
        }


def is_usable_name(name: str) -> bool:
    # As a reference, a name of this form would be taken for an id first.
    return bool(name) and not (LOOKS_LIKE_ID.fullmatch(name) or is_placeholder(name))


def _key(item: Field, option: object) -> str:
    return (
        item.name_alias if item.name_alias and isinstance(option, str) and is_usable_name(option) else item.option_name
    )


def _may_change(item: Field, record: Record) -> bool:
    if item.create_only or (item.protocols and record["protocol"] not in item.protocols):
        return False
    # Where the cloud has chosen nothing so far, it may yet do so.
    return not item.chosen_by_cloud or is_set(item, record.get(item.name))
