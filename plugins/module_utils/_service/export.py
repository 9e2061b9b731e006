# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Describe a live load balancer as a service spec."""

from __future__ import annotations

from collections import Counter

from .._frontends.listener_task import certificates_of
from .._picture.catalog import LOOKS_LIKE_ID, Catalog
from .._picture.survey import survey
from .._pools.drain_note import at_rest
from .._pools.query import with_children
from .._resources.l7policy import is_broken
from .._resources.listener import LAYER_7, LISTENER
from .._routing.evaluator import evaluation_order
from .._schema.field import Record
from .._schema.values import is_set
from .._stand_ins import is_pending
from .spec import FORMAT_VERSION
from .statement import Statement


def hidden_by_version(catalog: Catalog, loadbalancer: Record, listeners: list[Record]) -> str:
    """Return in words what the API version does not show of them, if anything."""
    if catalog.version == "v3":
        return ""
    if catalog.in_full("loadbalancer", [loadbalancer])[0]["guaranteed"]:
        return "all that only a dedicated load balancer has"
    has_lists = any(
        is_set(LISTENER.field("ipgroup"), item["ipgroup"]) for item in catalog.in_full("listener", listeners)
    )
    return "the access control of its listeners" if has_lists else ""


class Export:
    """With ``exact``, the spec also takes back what is changed in or added to its resources later."""

    def __init__(self, catalog: Catalog, loadbalancer: Record, exact: bool) -> None:
        self._catalog = catalog
        self._loadbalancer = loadbalancer
        self._exact = exact
        # Of those that their name finds again. All others go by their id.
        self._names: dict[str, str] = {}
        is_otc, is_dedicated = catalog.api.settings.is_otc, bool(loadbalancer["guaranteed"])
        self._state = Statement(catalog.version, is_otc, is_dedicated, self._reference, exact)

    def spec(self) -> Record:
        catalog, loadbalancer = self._catalog, self._loadbalancer
        survey(catalog, loadbalancer["id"])
        self._note(catalog.search("loadbalancer", name=loadbalancer["name"]))
        pools = self._note(catalog.search("pool", loadbalancer_id=loadbalancer["id"]))
        listeners = self._note(catalog.search("listener", loadbalancer_id=loadbalancer["id"]))
        used = {item for listener in listeners for item in certificates_of(listener)}
        in_scope = self._note(catalog.search("certificate")) if used else []
        certificates = [item for item in in_scope if item["id"] in used]
        hidden = hidden_by_version(catalog, loadbalancer, listeners)
        if hidden:
            catalog.warnings.append(f"API version {catalog.version} hides {hidden}, so this export lacks it; use v3.")
        return {
            "format_version": FORMAT_VERSION,
            "loadbalancer": self._entry(loadbalancer, self._state.loadbalancer(loadbalancer)),
            "certificates": [self._entry(item, self._state.certificate(item)) for item in certificates],
            "pools": [self._pool(item) for item in with_children(catalog, pools)],
            "listeners": [self._listener(item) for item in listeners],
        }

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

    def _entry(self, record: Record, options: Record) -> Record:
        return options if record["id"] in self._names else {"id": record["id"], **options}

    def _pool(self, pool: Record) -> Record:
        options, monitor = self._entry(pool, self._state.pool(pool)), pool["health_monitor"]
        if monitor or self._exact:
            options["health_monitor"] = self._state.monitor(monitor) if monitor else {}
        options["members"] = [self._state.member({**item, **at_rest(item)}) for item in pool["members"]]
        return {**options, "purge_members": True} if self._exact else options

    def _listener(self, listener: Record) -> Record:
        options = self._entry(listener, self._state.listener(listener))
        if listener["protocol"] not in LAYER_7:
            return options
        advanced = bool(listener["enhance_l7policy_enable"])
        policies = self._catalog.with_rules(self._note(self._catalog.search("l7policy", listener_id=listener["id"])))
        broken = list(filter(is_broken, policies))
        self._catalog.warnings += [
            f"Left out the policy {policy['name'] or policy['id']!r}: it is in ERROR." for policy in broken
        ]
        working = evaluation_order([policy for policy in policies if not is_broken(policy)], advanced)
        # The order of the list says the same as the numbers, and is easier to edit.
        rows = [self._entry(policy, self._state.policy(policy, advanced, self._exact)) for policy in working]
        if not self._exact:
            return {**options, "policies": rows}
        spared = [{"id": policy["id"], "state": "ignored"} for policy in broken]
        return {**options, "policies": [*rows, *spared], "purge": True, "replace": True}
