# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Check the input of the filters that read what an info module has returned."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ansible.errors import AnsibleFilterError

from ..module_utils._schema.field import Record

POOLS_EXPECTED = "The input must be the list 'pools' from the result of elb_pool_info, with the option details on."
POLICIES_EXPECTED = "The input must be the list 'l7policies' from the result of elb_l7policy_info."


def checked_pools(given: object) -> list[Record]:
    pools = _checked_records(given, "pool", ("id", "name", "members"), POOLS_EXPECTED)
    for pool in pools:
        _checked_records(pool["members"], "member", ("weight",), POOLS_EXPECTED)
    return pools


def checked_policies(given: object) -> list[Record]:
    policies = _checked_records(given, "policy", ("id", "redirect_pools_config"), POLICIES_EXPECTED)
    for policy in policies:
        _checked_records(policy["redirect_pools_config"], "pool", ("pool", "pool_id", "weight"), POLICIES_EXPECTED)
    return policies


def _checked_records(given: object, noun: str, required_keys: Iterable[str], expected: str) -> list[Record]:
    if isinstance(given, (str, Mapping)) or not isinstance(given, Iterable):
        raise AnsibleFilterError(f"{expected} A list was expected, but another type of value was found.")
    records = list(given)
    for record in records:
        if not isinstance(record, Mapping):
            raise AnsibleFilterError(f"{expected} A {noun} is not a mapping.")
        for key in required_keys:
            if key not in record:
                raise AnsibleFilterError(f"{expected} A {noun} has no key {key!r}.")
    return records
