# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan the health monitor of a pool."""

from __future__ import annotations

from .._engine.comparison import Delta, compare
from .._engine.huawei_only import warn_about_huawei_only
from .._resources.monitor import HTTP_FIELDS, MONITOR, TYPES_BY_POOL_PROTOCOL, unused_fields
from .._schema.field import RESTATED, Record
from .._schema.options import one_of
from .._state.catalog import Catalog


def monitor_delta(catalog: Catalog, pool: Record, live: Record | None, wanted: Record, at: str) -> Delta:
    allowed = TYPES_BY_POOL_PROTOCOL.get(pool["protocol"], ())
    probe = wanted.get("type") or (live["type"] if live else _default_type(allowed, wanted))
    # An undo resets them together with the type, so that they do not come back with a later HTTP probe.
    resets = RESTATED in wanted and live and not unused_fields(live["type"])
    unused = [name for name in unused_fields(probe) if name in wanted and not resets]
    ignored = [
        name for name in unused if wanted[name] and not (RESTATED in wanted and live and wanted[name] == live[name])
    ]
    state = {**{name: value for name, value in wanted.items() if name not in unused}, "type": probe}
    delta = compare(MONITOR, live, state, catalog.version, at)
    warn_about_huawei_only(catalog, delta, at)
    delta.warnings += [f"{at}{name} is ignored: a {probe} probe does not use it." for name in ignored]
    if "type" in delta.body and allowed and probe in MONITOR.field("type").choices and probe not in allowed:
        delta.faults.append(f"{at}type: must be {one_of(allowed)} in a {pool['protocol']} pool, not {probe}")
    if delta.differs and (pool["any_port_enable"] or pool["protocol"] == "IP") and not delta.after["monitor_port"]:
        delta.faults.append(f"{at}monitor_port: is required, because the members of this pool have no port")
    if live is None:
        delta.body["pool_id"] = pool["id"]
    elif delta.body and delta.after["domain_name"]:
        # An update that omits it may reset it.
        delta.body["domain_name"] = delta.after["domain_name"]
    return delta


def _default_type(allowed: tuple[str, ...], wanted: Record) -> str:
    if allowed == ("UDP_CONNECT",):
        return "UDP_CONNECT"
    return "HTTP" if any(wanted.get(name) for name in HTTP_FIELDS) else "TCP"
