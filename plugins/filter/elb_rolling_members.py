# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The member changes that drain or restore one host."""

from __future__ import annotations

DOCUMENTATION = r"""
name: elb_rolling_members
short_description: Plan the draining or restoring of one host
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Used by the role C(elbkit.cloud.elb_rolling). Finds a host's members and says what each must become.
  - A drained member's old weight is noted at the end of its name, where it outlives a failed run.
positional: action
options:
  _input:
    description: The C(pools) of M(elbkit.cloud.elb_pool_info).
    type: list
    elements: dict
    required: true
  action:
    description: What to do.
    type: str
    choices: [drain, restore]
    required: true
  address:
    description: The host's IP address.
    type: str
  server_id:
    description: The host's ECS id, used instead of O(address).
    type: str
  pools:
    description: Names or ids of the pools to look in. All if empty.
    type: list
    elements: str
  port:
    description: Only the members with this port.
    type: int
"""

EXAMPLES = r"""
- name: Show what draining would do
  ansible.builtin.debug:
    msg: "{{ found.pools | elbkit.cloud.elb_rolling_members('drain', address='192.168.0.11') }}"
"""

RETURN = r"""
_value:
  description: For each member, its C(pool), C(address), C(protocol_port), new C(weight) and C(name), and C(monitored).
  type: list
  elements: dict
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ansible.errors import AnsibleFilterError

from ..module_utils._resources.common import accept_address
from ..module_utils._stand_ins import UNKNOWN

NOTE = re.compile(r" ?\[drained from weight (\d+)\]$")
LONGEST_NAME = 255


def elb_rolling_members(
    found: Sequence[Mapping[str, Any]],
    action: str,
    address: str = "",
    server_id: str = "",
    pools: Sequence[str] | str = (),
    port: int | None = None,
) -> list[dict[str, Any]]:
    if action not in ("drain", "restore"):
        raise AnsibleFilterError(f"action: must be drain or restore, not {action!r}")
    try:
        field, host = ("instance_id", server_id) if server_id else ("address", accept_address(str(address)))
    except ValueError as error:
        raise AnsibleFilterError(f"address: {error}; set elb_rolling_address or elb_rolling_server_id") from None
    pools = _references(pools or ())
    plans = []
    # Which server is behind the address of a planned member shows only in the real run.
    is_sure = all(member[field] != UNKNOWN for pool in found for member in pool["members"])
    for pool in _chosen(found, pools):
        members = [
            item for item in pool["members"] if item[field] == host and int(port or 0) in (0, item["protocol_port"])
        ]
        if pools and is_sure and not members:
            raise AnsibleFilterError(f"{host} is not a member of the pool {pool['name']!r}")
        monitored = bool(pool["health_monitor"] and pool["health_monitor"]["admin_state_up"])
        reference = pool["name"] if pool["id"] == UNKNOWN else pool["id"]
        plans += [
            {"pool": reference, "pool_name": pool["name"], "monitored": monitored, **_plan(item, action)}
            for item in members
        ]
    if is_sure and not plans:
        raise AnsibleFilterError(f"{host} is not a member of any pool that was found")
    return plans


def _references(given: Sequence[Any] | str | int) -> list[str]:
    # A role's argument spec lets text with commas pass as a list, and a number as text, but converts neither.
    if isinstance(given, (str, int, float)):
        return [name.strip() for name in str(given).split(",")]
    return [str(name) for name in given]


def _chosen(found: Sequence[Mapping[str, Any]], references: Sequence[str]) -> Sequence[Mapping[str, Any]]:
    chosen = []
    for reference in references:
        matches = [pool for pool in found if reference in (pool["name"], pool["id"])]
        if len(matches) != 1:
            ids = ", ".join(pool["id"] for pool in matches)
            raise AnsibleFilterError(
                f"more than one pool is named {reference!r}: {ids}" if ids else f"there is no pool {reference!r}"
            )
        chosen += matches
    return chosen or found


def _plan(member: Mapping[str, Any], action: str) -> dict[str, Any]:
    noted = NOTE.search(member["name"])
    name = NOTE.sub("", member["name"])
    # A weight above 0 beside a note means that somebody has restored the member since.
    weight = member["weight"] or (int(noted.group(1)) if noted else 0)
    if action == "drain" and weight:
        name, weight = f"{name} [drained from weight {weight}]".removeprefix("" if name else " "), 0
        if len(name) > LONGEST_NAME:
            raise AnsibleFilterError(f"the name of the member {member['address']} is too long to note its weight in")
    return {"address": member["address"], "protocol_port": member["protocol_port"] or 0, "weight": weight, "name": name}


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {"elb_rolling_members": elb_rolling_members}
