# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Refuse a spec that would meet a quota half way."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from .._engine.change import Change
from .._errors import optional_read, raise_if_any
from .._resources.ipgroup import groups_of
from .._resources.kinds import RESOURCES
from .._schema.field import Record
from .._state.cloud_state import CloudState
from .._state.overlay import Overlay


def planned_growth(overlay: Overlay) -> dict[str, int]:
    """Return by how many resources of each kind the plans leave the project fuller."""
    return {kind: overlay.growth(kind) for kind in RESOURCES}


def check_quotas(cloud_state: CloudState, changes: Sequence[Change], earlier: Mapping[str, int]) -> None:
    """``cloud_state`` has assumed the transitions. What counts is the most that exist at once."""
    peaks, sizes = _peaks(changes), list(_grown_sizes(cloud_state, changes))
    quotas = _readable_quotas(cloud_state) if peaks or sizes else {}
    limits = {key: quota["limit"] for key, quota in quotas.items() if quota["limit"] >= 0}
    faults = [
        f"quota {kind}: the spec needs room for {more} more, but {used} of {limits[kind]} are in use; "
        "delete what is unused in an earlier run, or ask for a higher quota"
        for kind, more in peaks.items()
        if kind in limits and (used := quotas[kind]["used"] + earlier[kind]) + more > limits[kind]
    ]
    faults += [
        f"quota {key}: the spec needs room for {size} in {record['name']!r}, but the limit is {limits[key]}"
        for key, record, size in sizes
        if size > limits.get(key, size)
    ]
    raise_if_any(faults)


def _readable_quotas(cloud_state: CloudState) -> Mapping[str, Mapping[str, int]]:
    # Without them, the cloud still enforces the quotas.
    quotas = optional_read(cloud_state.api.quotas) if cloud_state.dialect.reports_quotas else None
    return quotas or {}


def _peaks(changes: Sequence[Change]) -> Counter[str]:
    """Return the kinds that grow. Each has a quota of its name."""
    growth: Counter[str] = Counter()
    peaks: Counter[str] = Counter()
    for item in changes:
        growth[item.kind] += (item.before is None) - (item.after is None)
        peaks[item.kind] = max(peaks[item.kind], growth[item.kind])
    return +peaks


def _grown_sizes(cloud_state: CloudState, changes: Sequence[Change]) -> Iterator[tuple[str, Record, int]]:
    """Yield a quota, a resource and its size, for what grows within one. Those that no cloud enforces are left out."""
    members = [item for item in changes if item.kind == "member"]
    leaving = Counter(item.parent["id"] for item in members if not item.after)
    for pool in (
        cloud_state.get("pool", key) for key in {item.parent["id"]: None for item in members if not item.before}
    ):
        yield from [("members_per_pool", pool, len(pool["members"]) + leaving[pool["id"]])] if pool else []
    for item in changes:
        before, after = item.before or {}, item.after or {}
        if len(after.get("ip_list", ())) > len(before.get("ip_list", ())):
            yield "ipgroup_max_length", after, len(after["ip_list"])
        for group in (
            cloud_state.get_if_allowed("ipgroup", key) for key in groups_of(after) if key not in groups_of(before)
        ):
            yield "ipgroups_per_listener", after, len(groups_of(after))
            yield from [("ipgroup_bindings", group, len(group["listeners"]))] if group else []
