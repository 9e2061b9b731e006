# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan the deletion of a load balancer, and of its listeners and pools."""

from __future__ import annotations

from collections.abc import Iterator

from .._engine.comparison import deletion, describe, describe_all, diff_view, disable_protection, join_names
from .._engine.plan import Plan
from .._engine.writes import Write
from .._errors import raise_if_any
from .._listeners.removal import listener_teardown
from .._placeholders import is_placeholder
from .._pools.usage import in_use_errors, policies_mirroring_to, pool_teardown
from .._problems import Code, Problem
from .._resources.loadbalancer import DELETION_PROTECTION, LOADBALANCER, public_addresses
from .._schema.field import Record
from .._state.catalog import Catalog
from .._state.prefetch import prefetch
from .._state.reader import ids_of
from .access_log import log_removals, readable_logs


def plan_removal(
    catalog: Catalog, live: Record, cascade: bool, may_disable_protection: bool, option_prefix: str
) -> Plan:
    if cascade:
        prefetch(catalog, live["id"])
    listeners = _listeners_to_delete(catalog, live)
    pools = _pools_to_delete(catalog, live)
    protection_writes = disable_protection(LOADBALANCER, live, DELETION_PROTECTION) if may_disable_protection else []

    errors: list[Problem] = []
    if not protection_writes:
        errors += _protection_errors(catalog, live, option_prefix)
    errors += _mirror_target_errors(catalog, listeners, pools, option_prefix)
    if not cascade:
        errors += _not_empty_errors(live, listeners, pools, option_prefix)
    raise_if_any(errors)

    writes: list[Write] = []
    for listener in listeners:
        writes += listener_teardown(catalog, listener)
    for pool in pools:
        writes += pool_teardown(catalog, pool, option_prefix)
    # The vendors' documents do not say that the cloud deletes the access log together with the load balancer.
    writes += log_removals(live, readable_logs(catalog, loadbalancer_id=live["id"]) or ())
    return Plan(
        writes=[*writes, *protection_writes, deletion("loadbalancer", live)],
        before=_view_with_children(catalog, live, listeners, pools),
        warnings=list(_public_ip_warnings(live)),
        loadbalancer_ids=[live["id"]],
    )


def teardown_rank(protocol: str | None) -> int:
    """Return a sort key that puts each listener before the listeners that it can refer to.

    An HTTP listener can redirect to an HTTPS listener. An HTTPS listener can upgrade to a QUIC listener.
    """
    return {"HTTP": 0, "QUIC": 2}.get(str(protocol).upper(), 1)


def _listeners_to_delete(catalog: Catalog, live: Record) -> list[Record]:
    listeners = catalog.search("listener", loadbalancer_id=live["id"])
    return sorted(
        listeners, key=lambda listener: (teardown_rank(listener["protocol"]), listener["name"], listener["id"])
    )


def _pools_to_delete(catalog: Catalog, live: Record) -> list[Record]:
    # A pool that other load balancers use too must stay.
    pools = [pool for pool in catalog.search("pool", loadbalancer_id=live["id"]) if len(pool["loadbalancers"]) == 1]
    return sorted(pools, key=lambda pool: (pool["name"], pool["id"]))


def _protection_errors(catalog: Catalog, live: Record, option_prefix: str) -> Iterator[Problem]:
    # Only v3 shows the protection.
    if catalog.read_as_v3("loadbalancer", [live])[0][DELETION_PROTECTION]:
        text = f"The {describe('loadbalancer', live)} cannot be deleted, because deletion_protection_enable is true."
        yield Problem(Code.PROTECTED, f"{option_prefix}state", text, (live["id"],))


def _mirror_target_errors(
    catalog: Catalog, listeners: list[Record], pools: list[Record], option_prefix: str
) -> Iterator[Problem]:
    """Yield an error for each pool to which a policy of another load balancer mirrors traffic."""
    listener_ids = set(ids_of(listeners))
    for pool in pools:
        other_policies = [
            policy for policy in policies_mirroring_to(catalog, pool) if policy["listener_id"] not in listener_ids
        ]
        yield from in_use_errors(pool, other_policies, option_prefix)


def _not_empty_errors(
    live: Record, listeners: list[Record], pools: list[Record], option_prefix: str
) -> Iterator[Problem]:
    names = [*describe_all("listener", listeners), *describe_all("pool", pools)]
    if names:
        text = (
            f"The {describe('loadbalancer', live)} cannot be deleted, because it still has the {join_names(names)}. "
            "Set cascade: true to delete its listeners and pools too."
        )
        yield Problem(Code.IN_USE, f"{option_prefix}state", text, tuple(ids_of([live, *listeners, *pools])))


def _view_with_children(catalog: Catalog, live: Record, listeners: list[Record], pools: list[Record]) -> Record:
    shown = diff_view(LOADBALANCER, live, catalog.name_of)
    if listeners:
        shown["listeners"] = [listener["name"] for listener in listeners]
    if pools:
        shown["pools"] = [pool["name"] for pool in pools]
    return shown


def _public_ip_warnings(live: Record) -> Iterator[Problem]:
    addresses = {**public_addresses(live, ip_version=6), **public_addresses(live, ip_version=4)}
    for public_ip_id in live["publicip_ids"]:
        address = addresses.get(public_ip_id)
        label = address if address and not is_placeholder(address) else public_ip_id
        text = f"The public IP {label} is not deleted with the load balancer, and is still billed."
        yield Problem(Code.NOTICE, "", text, (public_ip_id,))
