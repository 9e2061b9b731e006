# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Refuse a spec that would exceed a quota at any moment while it is applied.

A spec describes a whole service for ``elb_service``. Its removals usually run last, so the peak counts.
To assume a plan is to put it into the overlay, so that the cloud state shows it as applied.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from .._engine.change import Change
from .._errors import optional_read, raise_if_any
from .._problems import Code, Problem
from .._resources.ipgroup import groups_of
from .._resources.kinds import NOUNS, RESOURCES
from .._schema.field import Record
from .._state.cloud_state import CloudState
from .._state.overlay import Overlay


class _Size(NamedTuple):
    """How much one resource will contain, such as the members of a pool."""

    quota: str
    record: Record
    size: int


def planned_growth(overlay: Overlay) -> dict[str, int]:
    """Return how many resources of each kind the assumed plans add to the project."""
    return {kind: overlay.growth(kind) for kind in RESOURCES}


def check_quotas(cloud_state: CloudState, changes: Sequence[Change], earlier_growth: Mapping[str, int]) -> None:
    """Raise an error if the changes exceed a quota at any moment.

    ``cloud_state`` must have assumed the changes. ``earlier_growth`` is what the earlier tasks of a dry run would add.
    """
    peaks = _peak_growth(changes)
    sizes = [*_grown_pools(cloud_state, changes), *_grown_ipgroup_uses(cloud_state, changes)]
    if not (peaks or sizes):
        return
    quotas = _limited_quotas(cloud_state)
    errors = []
    for kind, growth in peaks.items():
        if kind not in quotas:
            continue
        limit = quotas[kind]["limit"]
        used = quotas[kind]["used"] + earlier_growth[kind]
        if used + growth > limit:
            text = (
                f"The {NOUNS[kind]} quota is too low. "
                f"The spec needs room for {growth} more, but {used} of {limit} are in use. "
                "Delete unused resources in an earlier run, or ask for a higher quota."
            )
            errors.append(Problem(Code.QUOTA, "", text))
    for quota, record, size in sizes:
        if quota in quotas and size > quotas[quota]["limit"]:
            limit = quotas[quota]["limit"]
            text = (
                f"The quota {quota} is too low. "
                f"The spec needs room for {size} in {record['name']!r}, but the limit is {limit}."
            )
            errors.append(Problem(Code.QUOTA, "", text, (record["id"],)))
    raise_if_any(errors)


def _limited_quotas(cloud_state: CloudState) -> dict[str, Mapping[str, int]]:
    """Return the quotas that have a limit, by name. If they cannot be read, the cloud still enforces them."""
    if not cloud_state.dialect.reports_quotas:
        return {}
    quotas = optional_read(cloud_state.api.quotas) or {}
    return {name: quota for name, quota in quotas.items() if quota["limit"] >= 0}


def _peak_growth(changes: Sequence[Change]) -> dict[str, int]:
    """Return the peak number of added resources for each kind that grows. A quota has the name of its kind."""
    growth: Counter[str] = Counter()
    peaks: Counter[str] = Counter()
    for change in changes:
        if change.before is None:
            growth[change.kind] += 1
        if change.after is None:
            growth[change.kind] -= 1
        peaks[change.kind] = max(peaks[change.kind], growth[change.kind])
    return {kind: peak for kind, peak in peaks.items() if peak > 0}


# The next two functions cover the limits within one resource. The API reports more, but no cloud enforces those.


def _grown_pools(cloud_state: CloudState, changes: Sequence[Change]) -> Iterator[_Size]:
    member_changes = [change for change in changes if change.kind == "member"]
    # New members are added before old members are deleted, so both count.
    deletions = Counter(change.parent["id"] for change in member_changes if not change.after)
    for pool_id in dict.fromkeys(change.parent["id"] for change in member_changes if not change.before):
        pool = cloud_state.get("pool", pool_id)
        if pool:
            yield _Size("members_per_pool", pool, len(pool["members"]) + deletions[pool["id"]])


def _grown_ipgroup_uses(cloud_state: CloudState, changes: Sequence[Change]) -> Iterator[_Size]:
    """Yield the size of each IP address group that grows, and the sizes that grow when a listener gets a group."""
    for change in changes:
        before = change.before or {}
        after = change.after or {}
        if change.kind == "ipgroup" and len(after.get("ip_list", ())) > len(before.get("ip_list", ())):
            yield _Size("ipgroup_max_length", after, len(after["ip_list"]))
        for group_id in groups_of(after):
            if group_id in groups_of(before):
                continue
            yield _Size("ipgroups_per_listener", after, len(groups_of(after)))
            group = cloud_state.get_if_allowed("ipgroup", group_id)
            if group:
                yield _Size("ipgroup_bindings", group, len(group["listeners"]))
