# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The ``elb_health_faults`` filter: why a pool is not ready for traffic."""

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

from collections.abc import Callable
from typing import Any

from ansible.module_utils.parsing.convert_bool import boolean

from ..module_utils._placeholders import UNKNOWN
from ..module_utils._pools.health import health_of
from ..plugin_utils._filter_input import checked_pools


def elb_health_faults(pools: object, pool: str, allow_unmonitored: object = False) -> list[str]:
    matches = [candidate for candidate in checked_pools(pools) if str(pool) in (candidate["name"], candidate["id"])]
    if not matches:
        return [f"there is no pool {pool!r}"]
    if len(matches) > 1:
        return [f"more than one pool is named {pool!r}"]
    serving = [member for member in matches[0]["members"] if member["weight"]]
    if not serving:
        return [f"the pool {pool!r} has no member with a weight above 0"]
    healthy_statuses = _healthy_statuses(boolean(allow_unmonitored))
    return [health_of(dict(member)) for member in serving if member["health"] not in healthy_statuses]


def _healthy_statuses(allow_unmonitored: bool) -> list[str]:
    # A dry run assumes that a planned member will be healthy.
    statuses = ["ONLINE", UNKNOWN]
    if allow_unmonitored:
        statuses.append("NO_MONITOR")
    return statuses


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {"elb_health_faults": elb_health_faults}
