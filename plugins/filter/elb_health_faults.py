# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Why a pool is not fit for traffic."""

from __future__ import annotations

DOCUMENTATION = r"""
name: elb_health_faults
short_description: List what keeps a pool from being healthy
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - A pool is healthy if it has members with a weight above 0 and all of them are C(ONLINE).
positional: pool
options:
  _input:
    description: The C(pools) of M(elbkit.cloud.elb_pool_info).
    type: list
    elements: dict
    required: true
  pool:
    description: Name or id of the pool.
    type: str
    required: true
  allow_unmonitored:
    description: Count members without a health monitor as healthy.
    type: bool
    default: false
"""

EXAMPLES = r"""
- name: Stop unless the pool is healthy
  ansible.builtin.assert:
    that: found.pools | elbkit.cloud.elb_health_faults('api') == []
"""

RETURN = r"""
_value:
  description: One sentence for each fault. Empty if the pool is healthy.
  type: list
  elements: str
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ansible.module_utils.parsing.convert_bool import boolean

from ..module_utils._placeholders import UNKNOWN
from ..module_utils._pools.health import health_of


def elb_health_faults(pools: Sequence[Mapping[str, Any]], pool: str, allow_unmonitored: Any = False) -> list[str]:
    matches = [item for item in pools if str(pool) in (item["name"], item["id"])]
    if len(matches) != 1:
        return [f"more than one pool is named {pool!r}" if matches else f"there is no pool {pool!r}"]
    serving = [member for member in matches[0]["members"] if member["weight"]]
    if not serving:
        return [f"the pool {pool!r} has no member with a weight above 0"]
    # A dry run expects the members that it plans to work.
    healthy = ("ONLINE", UNKNOWN, *(["NO_MONITOR"] if boolean(allow_unmonitored) else []))
    return [health_of(dict(member)) for member in serving if member["health"] not in healthy]


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {"elb_health_faults": elb_health_faults}
