# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Refuse a spec that would use up a quota half way."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from .._errors import RequestFailed, refuse
from .._picture.overlay import Overlay
from .._picture.picture import Picture
from .._resources.kinds import RESOURCES
from .._stand_ins import is_pending
from .transition import Transition


def planned_growth(overlay: Overlay) -> dict[str, int]:
    """Return by how many resources of each kind the plans leave the project fuller."""
    return {
        kind: sum(is_pending(key) - (entry is None) for key, entry in overlay.entries(kind).items())
        for kind in RESOURCES
    }


def check_quotas(picture: Picture, transitions: Sequence[Transition], earlier: Mapping[str, int]) -> None:
    """Each kind has a quota of its name. What counts is the most that exist at once, as removals come late."""
    growth: Counter[str] = Counter()
    peaks: Counter[str] = Counter()
    for item in transitions:
        growth[item.kind] += (item.before is None) - (item.after is None)
        peaks[item.kind] = max(peaks[item.kind], growth[item.kind])
    if picture.version != "v3" or not any(peaks.values()):
        return
    try:
        quotas = picture.api.quotas()
    except RequestFailed as error:
        # The cloud still enforces them.
        if error.refused or error.status == 403:
            return
        raise
    faults = []
    for kind, more in peaks.items():
        limit, used = quotas.get(kind, {}).get("limit", -1), quotas.get(kind, {}).get("used", 0) + earlier[kind]
        if more and 0 <= limit < used + more:
            faults.append(
                f"quota {kind}: the spec needs room for {more} more, but {used} of {limit} are in use; "
                "delete what is unused in an earlier run, or ask for a higher quota"
            )
    refuse(faults)
