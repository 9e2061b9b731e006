# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan the health monitor of a pool."""

from __future__ import annotations

from .._engine.comparison import Comparison, compare
from .._engine.huawei_only import warn_about_huawei_only
from .._resources.monitor import HTTP_FIELDS, MONITOR, TYPES_BY_POOL_PROTOCOL, unused_fields
from .._schema.field import FROM_EXPORT, Record
from .._schema.options import one_of
from .._state.catalog import Catalog


def compare_monitor(catalog: Catalog, pool: Record, live: Record | None, wanted: Record, prefix: str) -> Comparison:
    allowed = TYPES_BY_POOL_PROTOCOL.get(pool["protocol"], ())
    probe = wanted.get("type") or (live["type"] if live else _default_type(allowed, wanted))
    # An undo resets them together with the type, so that they do not come back with a later HTTP probe.
    resets = FROM_EXPORT in wanted and live and not unused_fields(live["type"])
    unused = [name for name in unused_fields(probe) if name in wanted and not resets]
    ignored = [
        name for name in unused if wanted[name] and not (FROM_EXPORT in wanted and live and wanted[name] == live[name])
    ]
    state = {**{name: value for name, value in wanted.items() if name not in unused}, "type": probe}
    comparison = compare(MONITOR, live, state, catalog.dialect, prefix)
    warn_about_huawei_only(catalog, comparison, prefix)
    comparison.warnings += [f"{prefix}{name} is ignored: a {probe} probe does not use it." for name in ignored]
    if "type" in comparison.body and allowed and probe in MONITOR.field("type").choices and probe not in allowed:
        comparison.errors.append(f"{prefix}type: must be {one_of(allowed)} in a {pool['protocol']} pool, not {probe}")
    if (
        comparison.differs
        and (pool["any_port_enable"] or pool["protocol"] == "IP")
        and not comparison.after["monitor_port"]
    ):
        comparison.errors.append(f"{prefix}monitor_port: is required, because the members of this pool have no port")
    if live is None:
        comparison.body["pool_id"] = pool["id"]
    elif comparison.body and comparison.after["domain_name"]:
        # An update that omits it may reset it.
        comparison.body["domain_name"] = comparison.after["domain_name"]
    return comparison


def _default_type(allowed: tuple[str, ...], wanted: Record) -> str:
    if allowed == ("UDP_CONNECT",):
        return "UDP_CONNECT"
    return "HTTP" if any(wanted.get(name) for name in HTTP_FIELDS) else "TCP"
