# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Describe a live load balancer as a service spec."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from .._engine.delta import named_options
from .._frontends.listener_task import certificates_of
from .._picture.catalog import LOOKS_LIKE_ID, Catalog
from .._picture.survey import survey
from .._pools.drain_note import at_rest
from .._pools.query import with_children
from .._resources.certificate import CERTIFICATE
from .._resources.l7policy import POLICY, TO_LISTENER, pool_weights
from .._resources.listener import LAYER_7, LISTENER, WITH_TLS
from .._resources.loadbalancer import LOADBALANCER
from .._resources.member import MEMBER
from .._resources.monitor import MONITOR, unused_fields
from .._resources.pool import POOL
from .._routing.evaluator import evaluation_order
from .._schema.field import V3, Record, Resource
from .._schema.options import misfits
from .._schema.values import is_set
from .._stand_ins import is_chosen, is_pending
from .spec import FORMAT_VERSION

# They cannot be updated but may change in other ways, which would make the spec fail.
UNSTABLE_FIELDS = ("tags", "publicip_ids", "charge_mode")
# What ``exact`` states even when it is empty.
CLEARABLE = {
    "pool": ("description", "session_persistence", "slow_start"),
    "listener": ("description", "default_pool_id"),
    "l7policy": ("description",),
}


class Export:
    """With ``exact``, the spec also removes what is added to the load balancer later."""

    def __init__(self, catalog: Catalog, loadbalancer: Record, exact: bool) -> None:
        self._catalog = catalog
        self._loadbalancer = loadbalancer
        self._exact = exact
        # Of those that their name finds again. All others go by their id.
        self._names: dict[str, str] = {}

    def spec(self) -> Record:
        catalog, loadbalancer = self._catalog, self._loadbalancer
        survey(catalog, loadbalancer["id"])
        self._note(catalog.search("loadbalancer", name=loadbalancer["name"]))
        pools = self._note(catalog.search("pool", loadbalancer_id=loadbalancer["id"]))
        listeners = self._note(catalog.search("listener", loadbalancer_id=loadbalancer["id"]))
        used = {item for listener in listeners for item in certificates_of(listener)}
        in_scope = self._note(catalog.search("certificate")) if used else []
        certificates = [item for item in in_scope if item["id"] in used]
        self._warn_of_hidden(listeners)
        return {
            "format_version": FORMAT_VERSION,
            "loadbalancer": self._loadbalancer_entry(),
            "certificates": [self._certificate(item) for item in certificates],
            "pools": [self._pool(item) for item in with_children(catalog, pools)],
            "listeners": [self._listener(item) for item in listeners],
        }

    def _warn_of_hidden(self, listeners: list[Record]) -> None:
        catalog = self._catalog
        if catalog.version == "v3":
            return
        if catalog.in_full("loadbalancer", [self._loadbalancer])[0]["guaranteed"]:
            hidden = "all that only a dedicated load balancer has"
        elif any(is_set(LISTENER.field("ipgroup"), item["ipgroup"]) for item in catalog.in_full("listener", listeners)):
            hidden = "the access control of its listeners"
        else:
            return
        catalog.warnings.append(f"API version {catalog.version} hides {hidden}, so this export lacks it; use v3.")

    def _note(self, records: list[Record]) -> list[Record]:
        counts = Counter(record["name"] for record in records)
        for record in records:
            # As a reference, a name of this form would be taken for an id first.
            is_usable = record["name"] and not (LOOKS_LIKE_ID.fullmatch(record["name"]) or is_pending(record["name"]))
            if is_usable and counts[record["name"]] == 1:
                self._names[record["id"]] = record["name"]
        return sorted(records, key=lambda record: (record["name"], record["id"]))

    def _reference(self, _kind: str, resource_id: str) -> str:
        return self._names.get(resource_id, resource_id)

    def _options(
        self, resource: Resource, record: Record, drop: Iterable[str] = (), keep: Iterable[str] = ()
    ) -> Record:
        version = self._catalog.version
        # Servers fill in fields that do not fit the protocol, and a task would be refused for giving them.
        unused = [field.name for field in misfits(resource, record, record)]
        dropped = {
            *drop,
            *unused,
            *UNSTABLE_FIELDS,
            *(field.name for field in resource.fields if version not in field.versions),
        }
        kept = {*keep, *(CLEARABLE.get(resource.kind, ()) if self._exact else ())} - dropped
        options = named_options(
            resource,
            {name: value for name, value in record.items() if name not in dropped and not is_chosen(value)},
            self._reference,
            kept,
        )
        needs_id = resource not in (MEMBER, MONITOR) and record["id"] not in self._names
        return {"id": record["id"], **options} if needs_id else options

    def _loadbalancer_entry(self) -> Record:
        dedicated_only = [
            field.name
            for field in LOADBALANCER.fields
            if field.versions == V3 and field.name != "deletion_protection_enable"
        ]
        is_shared = not self._loadbalancer["guaranteed"]
        keep = ("guaranteed",) if self._catalog.version == "v3" else ()
        drop = [*(dedicated_only if is_shared else ()), *(() if keep else ("guaranteed",))]
        # Open Telekom Cloud returns this address but does not take it.
        drop += ["ipv6_vip_address"] if self._catalog.api.settings.is_otc else []
        return self._options(LOADBALANCER, self._loadbalancer, drop, keep)

    def _certificate(self, certificate: Record) -> Record:
        options = self._options(CERTIFICATE, certificate, ("certificate", "enc_certificate"), ("type",))
        # A server certificate cannot be put back without its key, and may be renewed meanwhile.
        return {**options, "certificate": certificate["certificate"]} if certificate["type"] == "client" else options

    def _pool(self, pool: Record) -> Record:
        # Without a type, the first member has set the VPC.
        drop = [] if pool["type"] == "instance" else ["vpc_id"]
        # Open Telekom Cloud returns the IP version but does not take it.
        usual = "dualstack" if self._loadbalancer["guaranteed"] and pool["protocol"] in ("TCP", "UDP") else "v4"
        is_usual = pool["ip_version"] == usual and pool["protocol"] in ("TCP", "UDP", "HTTP", "HTTPS")
        drop += ["ip_version"] if is_usual or self._catalog.api.settings.is_otc else []
        options = self._options(POOL, pool, drop)
        monitor = pool["health_monitor"]
        if monitor or self._exact:
            options["health_monitor"] = (
                self._options(MONITOR, monitor, unused_fields(monitor["type"])) if monitor else {}
            )
        # An empty subnet says that it is an IP member.
        stated = ("weight", "subnet_cidr_id")
        options["members"] = [self._options(MEMBER, {**item, **at_rest(item)}, keep=stated) for item in pool["members"]]
        return {**options, "purge_members": True} if self._exact else options

    def _listener(self, listener: Record) -> Record:
        protocol = listener["protocol"]
        drop = [
            *(() if protocol in WITH_TLS else ("tls_ciphers_policy", "sni_match_algo")),
            *(("transparent_client_ip_enable",) if protocol in LAYER_7 else ("insert_headers",)),
            *(("http2_enable",) if protocol == "QUIC" else ()),
        ]
        options = self._options(LISTENER, listener, drop)
        if protocol not in LAYER_7:
            return options
        advanced = bool(listener["enhance_l7policy_enable"])
        policies = self._catalog.with_rules(self._note(self._catalog.search("l7policy", listener_id=listener["id"])))
        for policy in policies:
            if policy["provisioning_status"] == "ERROR":
                self._catalog.warnings.append(
                    f"Left out the policy {policy['name'] or policy['id']!r}: it is in ERROR."
                )
        working = [policy for policy in policies if policy["provisioning_status"] != "ERROR"]
        options["policies"] = [self._policy(policy, advanced) for policy in evaluation_order(working, advanced)]
        return {**options, "purge": True} if self._exact else options

    def _policy(self, policy: Record, advanced: bool) -> Record:
        targets = pool_weights(policy)
        if targets and not advanced:
            policy = {**policy, "redirect_pool_id": targets[0]["pool_id"], "redirect_pools_config": []}
        keep = () if policy["action"] == TO_LISTENER else ("rules",)
        # The order of the list says the same as the numbers, and is easier to edit.
        is_numbered = self._exact and advanced and policy["action"] != TO_LISTENER
        return self._options(POLICY, policy, ("listener_id",) if is_numbered else ("listener_id", "priority"), keep)
