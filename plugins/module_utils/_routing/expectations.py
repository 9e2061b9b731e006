# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The ``expect`` option: requests, where each should end up, and the check against a routing table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .._errors import InvalidInput
from .._problems import Problem
from .._schema.sizes import LONGEST_PLAIN_TEXT, too_long
from .evaluator import Policy, Router, describe, evaluation_order, is_faulty
from .request import Request, parse_request

MAX_EXPECTATIONS = 2000
_KEYS = ("request", "policy", "pool", "default_pool")


@dataclass(frozen=True)
class Expectation:
    """A request and its destination. ``policy`` and ``pool`` are names or ids."""

    request: Request
    policy: str | None = None
    pool: str | None = None
    default_pool: bool = False


def parse_expectations(entries: Sequence[Mapping[str, Any]]) -> list[Expectation]:
    """Read the entries of ``expect``, or raise the faults of all of them."""
    if len(entries) > MAX_EXPECTATIONS:
        raise InvalidInput([f"expect: must hold at most {MAX_EXPECTATIONS} entries, not {len(entries)}"])
    expectations = []
    faults: list[Problem] = []
    for position, entry in enumerate(entries):
        try:
            expectations.append(_parse_entry(entry, f"expect[{position}]"))
        except InvalidInput as error:
            faults += error.problems
    if faults:
        raise InvalidInput(faults)
    return expectations


def misses(
    expectations: Sequence[Expectation],
    policies: Iterable[Policy],
    advanced: bool,
    default_pool: Mapping[str, Any] | None,
    default_pool_known: bool = True,
) -> list[str]:
    """Return a message for each expectation that the table does not meet, or that cannot be judged."""
    if not expectations:
        return []
    ordered = evaluation_order(policies, advanced)
    router = Router(ordered)
    by_reference = {reference: policy for policy in ordered for reference in _references(policy)}
    messages = []
    for position, expectation in enumerate(expectations):
        opening = f"expect[{position}]: {expectation.request} should go to {_wanted(expectation)}, but"
        try:
            winner = router.first_match(expectation.request)
        except InvalidInput as error:
            messages.append(f"{opening} that cannot be judged: {error}")
            continue
        if not _is_met(expectation, winner, default_pool, default_pool_known):
            outcome = _outcome(winner, default_pool, default_pool_known)
            messages.append(f"{opening} {outcome}{_remark(expectation, by_reference)}")
    return messages


def _parse_entry(entry: object, path: str) -> Expectation:
    if not isinstance(entry, Mapping):
        raise InvalidInput([f"{path}: must be a dictionary with request and one of policy, pool, default_pool"])
    given = {key: value for key, value in entry.items() if value is not None}
    faults = [f"{path}.{key}: unknown key; use {', '.join(_KEYS)}" for key in given if key not in _KEYS]
    request = Request()
    if "request" not in given:
        faults.append(f"{path}.request: is required")
    else:
        try:
            request = parse_request(given["request"], f"{path}.request")
        except InvalidInput as error:
            faults += error.problems
    faults += _destination_errors(given, path)
    if faults:
        raise InvalidInput(faults)
    references = {key: str(given[key]) for key in ("policy", "pool") if key in given}
    return Expectation(request, references.get("policy"), references.get("pool"), given.get("default_pool", False))


def _destination_errors(given: Mapping[str, Any], path: str) -> list[str]:
    named = [key for key in ("policy", "pool") if key in given]
    faults = [
        f"{path}.{key}: must be a name or an id"
        for key in named
        if given[key] == "" or isinstance(given[key], bool) or not isinstance(given[key], (str, int))
    ]
    for key in named:
        if isinstance(given[key], str) and len(given[key]) > LONGEST_PLAIN_TEXT:
            faults.append(f"{path}.{key}: {too_long(given[key])}")
    default_pool = given.get("default_pool", False)
    if not isinstance(default_pool, bool):
        faults.append(f"{path}.default_pool: must be true or false; to name a pool, use pool")
    elif default_pool and named:
        faults.append(f"{path}.default_pool: cannot be combined with {' or '.join(named)}")
    elif not default_pool and not named:
        faults.append(f"{path}: needs policy, pool or default_pool: true")
    return faults


def _references(resource: Mapping[str, Any] | None) -> list[str]:
    return [resource[key] for key in ("id", "name") if resource and resource.get(key)]


def _serving_pools(policy: Policy) -> list[Mapping[str, Any]]:
    return [pool for pool in policy.get("redirect_pools_config") or () if pool.get("weight") != 0]


def _is_met(
    expectation: Expectation, winner: Policy | None, default_pool: Mapping[str, Any] | None, default_pool_known: bool
) -> bool:
    if expectation.default_pool:
        return winner is None
    if expectation.policy is not None and expectation.policy not in _references(winner):
        return False
    if expectation.pool is None:
        return True
    if winner is None:
        return not default_pool_known or expectation.pool in _references(default_pool)
    return any(expectation.pool in (pool.get("pool"), pool.get("pool_id")) for pool in _serving_pools(winner))


def _wanted(expectation: Expectation) -> str:
    named = (("policy", expectation.policy), ("pool", expectation.pool))
    return " and ".join(f"{kind} '{name}'" for kind, name in named if name is not None) or "the default pool"


def _outcome(winner: Policy | None, default_pool: Mapping[str, Any] | None, default_pool_known: bool) -> str:
    if winner is None:
        if default_pool_known and not default_pool:
            return "no policy matches and the listener has no default pool"
        name = f" '{_references(default_pool)[-1]}'" if _references(default_pool) else ""
        return f"no policy matches, so the default pool{name} would serve it"
    if winner.get("action") != "REDIRECT_TO_POOL":
        return f"{describe(winner)} would win ({winner.get('action')})"
    pools = " or ".join(f"pool '{pool.get('pool') or pool.get('pool_id')}'" for pool in _serving_pools(winner))
    return f"{describe(winner)} would win and send it to {pools or 'no pool, as every weight is 0'}"


def _remark(expectation: Expectation, by_reference: Mapping[str, Policy]) -> str:
    if expectation.policy is None:
        return ""
    if expectation.policy not in by_reference:
        return f" (the listener has no policy '{expectation.policy}')"
    return f" (policy '{expectation.policy}' is in status ERROR)" if is_faulty(by_reference[expectation.policy]) else ""
