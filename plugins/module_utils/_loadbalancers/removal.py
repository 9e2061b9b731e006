# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan the deletion of a load balancer, and of what is in it."""

from __future__ import annotations

from .._engine.comparison import deletion, describe, disable_protection, join_names, view
from .._engine.plan import Plan
from .._errors import raise_if_any
from .._listeners.listener_task import listener_teardown
from .._pools.usage import in_use_error, mirroring, pool_teardown
from .._resources.loadbalancer import DELETION_PROTECTION, LOADBALANCER
from .._schema.field import Record
from .._state.catalog import Catalog
from .._state.prefetch import prefetch
from .._state.reader import ids_of
from .access_log import log_removals, readable_logs


def plan_removal(catalog: Catalog, live: Record, cascade: bool, lifts_protection: bool, prefix: str) -> Plan:
    if cascade:
        prefetch(catalog, live["id"])
    listeners = sorted(catalog.search("listener", loadbalancer_id=live["id"]), key=_teardown_rank)
    pools = sorted(catalog.search("pool", loadbalancer_id=live["id"]), key=lambda pool: (pool["name"], pool["id"]))
    faults = []
    lifting = disable_protection(LOADBALANCER, live, DELETION_PROTECTION) if lifts_protection else []
    if not lifting and catalog.read_as_v3("loadbalancer", [live])[0][DELETION_PROTECTION]:
        faults.append(f"{prefix}state: the {describe('loadbalancer', live)} has deletion_protection_enable")
    # A pool that other load balancers use as well is not this one's to delete.
    pools = [pool for pool in pools if len(pool["loadbalancers"]) == 1]
    for pool in pools:
        outsiders = [item for item in mirroring(catalog, pool) if item["listener_id"] not in ids_of(listeners)]
        faults += in_use_error(pool, outsiders, prefix)
    children = [*(describe("listener", item) for item in listeners), *(describe("pool", item) for item in pools)]
    if children and not cascade:
        faults.append(
            f"{prefix}state: the {describe('loadbalancer', live)} still has the {join_names(children)}; "
            "set cascade: true to delete them too"
        )
    raise_if_any(faults)
    writes = [write for listener in listeners for write in listener_teardown(catalog, listener)]
    writes += [write for pool in pools for write in pool_teardown(catalog, pool, prefix)]
    # No source says that its access log goes with it.
    writes += log_removals(live, readable_logs(catalog, loadbalancer_id=live["id"]) or ())
    plan = Plan(None, [*writes, *lifting, deletion("loadbalancer", live)], view(LOADBALANCER, live, catalog.name_of))
    for name, items in (("listeners", listeners), ("pools", pools)):
        plan.before.update({name: [item["name"] for item in items]} if items else {})
    plan.loadbalancers = [live["id"]]
    plan.warnings = [
        f"The public IP {item} outlives the load balancer and is still billed." for item in live["publicip_ids"]
    ]
    return plan


def _teardown_rank(listener: Record) -> tuple[int, str, str]:
    return teardown_rank(listener["protocol"]), listener["name"], listener["id"]


def teardown_rank(protocol: str | None) -> int:
    """Order listeners so that none outlives one it points to: HTTP redirects to HTTPS, which upgrades to QUIC."""
    return {"HTTP": 0, "QUIC": 2}.get(str(protocol).upper(), 1)
