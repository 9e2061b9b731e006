# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The ``elb_rolling_members`` filter: the member changes that drain or restore one host.

A host is a backend server, and a membership is its member in one pool. A drained member gets no new traffic.
"""

from __future__ import annotations

DOCUMENTATION = r"""
name: elb_rolling_members
short_description: Plan the draining or restoring of one host
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Finds a host's members as the role C(elbkit.cloud.elb_rolling) does, and says what each must become.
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
    description: The host's IP address or DNS name.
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

from collections.abc import Callable, Sequence
from typing import Any

from ansible.errors import AnsibleFilterError

from ..module_utils._errors import InvalidInput
from ..module_utils._pools.drain_note import drained, undrained
from ..module_utils._releases.host import Host, chosen_pools, pool_references
from ..plugin_utils._filter_input import checked_pools


def elb_rolling_members(
    found: object,
    action: str,
    address: str = "",
    server_id: str = "",
    pools: Sequence[str] | str = (),
    port: int | None = None,
) -> list[dict[str, Any]]:
    if action not in ("drain", "restore"):
        raise AnsibleFilterError(f"action: The value must be drain or restore, not {action!r}.")
    change_member = drained if action == "drain" else undrained
    try:
        host = Host.from_options(str(address), server_id, int(port or 0))
        pools_to_search = chosen_pools(checked_pools(found), pool_references(pools or ()))
        memberships = host.memberships(pools_to_search, pools_are_listed=bool(pools))
        return [membership.result(change_member(membership.member)) for membership in memberships]
    except InvalidInput as error:
        raise AnsibleFilterError(str(error)) from None


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {"elb_rolling_members": elb_rolling_members}
