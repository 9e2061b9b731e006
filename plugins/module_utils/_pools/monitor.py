# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan the health monitor of a pool."""

from __future__ import annotations

from .._engine.comparison import Comparison, compare
from .._engine.huawei_only import warn_about_huawei_only
from .._problems import Code, Problem, under
from .._resources.monitor import HTTP_FIELDS, MONITOR, TYPES_BY_POOL_PROTOCOL, unused_fields
from .._schema.field import FROM_EXPORT, Record
from .._schema.options import one_of
from .._state.catalog import Catalog
from .members import has_portless_members


def compare_monitor(
    catalog: Catalog, pool: Record, live: Record | None, wanted: Record, option_prefix: str
) -> Comparison:
    monitor_type = wanted.get("type")
    if not monitor_type:
        monitor_type = live["type"] if live else _default_type(pool, wanted)
    dropped_fields = _dropped_fields(monitor_type, live, wanted)
    values = {name: value for name, value in wanted.items() if name not in dropped_fields}
    values["type"] = monitor_type

    comparison = compare(MONITOR, live, values, catalog.dialect, option_prefix)
    warn_about_huawei_only(catalog, comparison, option_prefix)
    for name in dropped_fields:
        if _is_requested_by_user(name, live, wanted):
            text = f"This option is ignored, because a health monitor of type {monitor_type} does not use it."
            comparison.warnings.append(Problem(Code.IGNORED, f"{option_prefix}{name}", text))
    comparison.errors += under(option_prefix, _pool_mismatches(pool, comparison, monitor_type))

    if live is None:
        comparison.body["pool_id"] = pool["id"]
    elif comparison.body and comparison.after["domain_name"]:
        # An update that omits domain_name may reset it.
        comparison.body["domain_name"] = comparison.after["domain_name"]
    return comparison


def _default_type(pool: Record, wanted: Record) -> str:
    if TYPES_BY_POOL_PROTOCOL.get(pool["protocol"]) == ("UDP_CONNECT",):
        return "UDP_CONNECT"
    has_http_options = any(wanted.get(name) for name in HTTP_FIELDS)
    return "HTTP" if has_http_options else "TCP"


def _dropped_fields(monitor_type: str, live: Record | None, wanted: Record) -> list[str]:
    """Return the wanted fields that are not sent, because this type of monitor does not use them."""
    # FROM_EXPORT marks the options of an export or an undo. An undo resets the HTTP fields together with the type.
    # Otherwise their values would come back with a later HTTP monitor.
    if FROM_EXPORT in wanted and live and not unused_fields(live["type"]):
        return []
    return [name for name in unused_fields(monitor_type) if name in wanted]


def _is_requested_by_user(name: str, live: Record | None, wanted: Record) -> bool:
    """Tell whether the user asks for a field's value. An export that repeats the live value asks for nothing."""
    if not wanted[name]:
        return False
    return not (FROM_EXPORT in wanted and live and wanted[name] == live[name])


def _pool_mismatches(pool: Record, comparison: Comparison, monitor_type: str) -> list[Problem]:
    """Return why the pool cannot have this monitor."""
    errors = []
    allowed_types = TYPES_BY_POOL_PROTOCOL.get(pool["protocol"], ())
    is_known_type = monitor_type in MONITOR.field("type").choices
    if "type" in comparison.body and allowed_types and is_known_type and monitor_type not in allowed_types:
        text = (
            f"The value must be {one_of(allowed_types)} in a pool of protocol {pool['protocol']}, not {monitor_type}."
        )
        errors.append(Problem(Code.CONFLICTING_OPTIONS, "type", text))
    if comparison.differs and has_portless_members(pool) and not comparison.after["monitor_port"]:
        text = "This option is required, because the members of this pool have no port."
        errors.append(Problem(Code.MISSING_OPTION, "monitor_port", text))
    return errors
