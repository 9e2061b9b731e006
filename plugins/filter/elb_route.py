# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The ``elb_route`` filter: which L7 policy would serve a request."""

from __future__ import annotations

DOCUMENTATION = r"""
name: elb_route
short_description: Find the L7 policy that would serve a request
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Judges a request against the policies of one listener, in the documented order. Nothing is sent.
  - Give the request as a dictionary, as keyword arguments, or both. Keyword arguments win.
  - A rule on something that the request does not state does not match.
positional: request
options:
  _input:
    description:
      - The policies of one listener, from M(elbkit.cloud.elb_l7policy_info) or M(elbkit.cloud.elb_l7policies).
      - The whole registered result works too.
    type: raw
    required: true
  request:
    description: The request, with any of the keys O(host), O(path), O(method), O(headers), O(query) and O(source_ip).
    type: dict
  host:
    description: The host name. Letter case and a port are ignored.
    type: str
  path:
    description: The path, which may end in a query string. V(/) if omitted.
    type: str
  method:
    description: The HTTP method. V(GET) if omitted.
    type: str
  headers:
    description: Header names, each with a value or a list of values. Cookies are read from the C(Cookie) header.
    type: dict
  query:
    description: A query string, or a dictionary of names, each with a value or a list of values.
    type: raw
  source_ip:
    description: The client's IPv4 or IPv6 address.
    type: str
  advanced:
    description:
      - Whether the listener has advanced forwarding, so that priorities decide the order.
      - If omitted, this is inferred from the priorities, which are all V(1) or null without advanced forwarding.
    type: bool
notes:
  - A regular expression must match the whole path. The filter fails if the answer depends on one that it cannot
    evaluate, such as one with a back-reference.
  - Policies in status C(ERROR) match nothing. Nor do policies without rules, except a redirect to a listener.
"""

EXAMPLES = r"""
- name: Read the routing table
  elbkit.cloud.elb_l7policy_info:
    loadbalancer: shop
    listener: https
  register: table

- name: Show the policy that serves the API
  ansible.builtin.debug:
    msg: "{{ table.l7policies | elbkit.cloud.elb_route({'host': 'shop.example.com', 'path': '/api/orders'}) }}"

- name: Check that beta testers get the canary and that the home page reaches the default pool
  ansible.builtin.assert:
    that:
      - (table | elbkit.cloud.elb_route(path='/api', headers={'X-Env':'beta'})).name == 'canary'
      - table | elbkit.cloud.elb_route(host='shop.example.com') is none
"""

RETURN = r"""
_value:
  description: The winning policy as it was given, or none if the listener's default pool serves the request.
  type: dict
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ansible.errors import AnsibleFilterError

from ..module_utils._errors import InvalidInput
from ..module_utils._problems import Code, Problem
from ..module_utils._routing.evaluator import Policy, route, uses_priorities
from ..module_utils._routing.request import parse_request


def elb_route(policies: object, request: object = None, *, advanced: object = None, **fields: object) -> Policy | None:
    try:
        table = _read_policies(policies)
        if advanced is None:
            advanced = uses_priorities(table)
        if not isinstance(advanced, bool):
            raise _invalid("advanced", "The value must be true or false.")
        return route(table, parse_request(_with_keywords(request, fields)), advanced)
    except InvalidInput as error:
        raise AnsibleFilterError(f"elb_route: {error}") from None


def _invalid(path: str, text: str) -> InvalidInput:
    return InvalidInput(Problem(Code.INVALID_VALUE, path, text))


def _with_keywords(request: object, keywords: Mapping[str, object]) -> object:
    """Return the request with the filter's keyword arguments added. ``parse_request`` reports a wrong type."""
    given_keywords = {key: value for key, value in keywords.items() if value is not None}
    if request is None:
        return given_keywords
    if isinstance(request, Mapping):
        return {**request, **given_keywords}
    return request


def _read_policies(given: object) -> list[Policy]:
    if isinstance(given, Mapping):
        # This is the whole result of a task.
        given = given.get("l7policies")
    table = _require_dictionaries(given, "input", "a list of L7 policies, or a result with l7policies")
    for position, policy in enumerate(table):
        _check_policy(policy, f"input[{position}]")
    listener_ids = sorted({str(policy["listener_id"]) for policy in table if policy.get("listener_id")})
    if len(listener_ids) > 1:
        text = (
            f"The list has policies of several listeners ({', '.join(listener_ids)}). "
            "Read or select the policies of only one listener."
        )
        raise InvalidInput(Problem(Code.INVALID_VALUE, "input", text, tuple(listener_ids)))
    return table


def _check_policy(policy: Policy, path: str) -> None:
    if "rules" not in policy and "action" not in policy:
        raise _invalid(path, "The item must be an L7 policy, with the keys action and rules.")
    priority = policy.get("priority")
    if priority is not None and not isinstance(priority, int):
        raise _invalid(f"{path}.priority", "The value must be a whole number.")
    rules = _require_dictionaries(policy.get("rules") or [], f"{path}.rules")
    for index, rule in enumerate(rules):
        _require_dictionaries(rule.get("conditions") or [], f"{path}.rules[{index}].conditions")


def _require_dictionaries(
    given: object, path: str, expected: str = "a list of dictionaries"
) -> list[Mapping[str, Any]]:
    """Return the value as a list of dictionaries, or raise InvalidInput."""
    if isinstance(given, Sequence) and not isinstance(given, str) and all(isinstance(item, Mapping) for item in given):
        return list(given)
    raise _invalid(path, f"The value must be {expected}.")


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {"elb_route": elb_route}
