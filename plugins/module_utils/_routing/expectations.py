# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read the option ``expect``, and test it against a listener's policies.

An expectation is one entry of that option: a request, and where it should go.
The winner is the policy that would get the request. If it is None, the listener's default pool gets the request.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .._errors import InvalidInput
from .._problems import Code, Problem
from .._resources.l7policy import TO_POOL
from .._schema.sizes import LONGEST_PLAIN_TEXT, too_long
from .evaluator import Policy, Router, describe_policy, evaluation_order, is_in_error, policy_ids
from .request import Request, parse_request

MAX_EXPECTATIONS = 2000
_KEYS = ("request", "policy", "pool", "default_pool")


@dataclass(frozen=True)
class Expectation:
    """A request, and where the request should go."""

    request: Request
    # The name or id of the policy that should serve the request.
    policy: str | None = None
    # The name or id of a pool that should get the request.
    pool: str | None = None
    # No policy should match the request.
    default_pool: bool = False


def parse_expectations(entries: Sequence[Mapping[str, Any]]) -> list[Expectation]:
    """Read the entries of ``expect``, or raise the errors of all entries together."""
    if len(entries) > MAX_EXPECTATIONS:
        text = f"The list can have at most {MAX_EXPECTATIONS} entries, not {len(entries)}."
        raise InvalidInput(Problem(Code.INVALID_VALUE, "expect", text))
    expectations = []
    errors: list[Problem] = []
    for position, entry in enumerate(entries):
        try:
            expectations.append(_parse_entry(entry, f"expect[{position}]"))
        except InvalidInput as error:
            errors += error.problems
    if errors:
        raise InvalidInput(*errors)
    return expectations


def unmet_expectations(
    expectations: Sequence[Expectation],
    policies: Iterable[Policy],
    advanced: bool,
    default_pool: Mapping[str, Any] | None,
    default_pool_known: bool = True,
) -> list[Problem]:
    """Return an error for each expectation that the policies do not meet, or that cannot be evaluated.

    ``advanced`` says that the listener has advanced forwarding. An unknown default pool may be any pool.
    """
    if not expectations:
        return []
    ordered = evaluation_order(policies, advanced)
    router = Router(ordered)
    by_reference: dict[str, Policy] = {}
    for policy in ordered:
        by_reference.update(dict.fromkeys(_id_and_name(policy), policy))

    errors = []
    for position, expectation in enumerate(expectations):
        expected_policy = by_reference.get(expectation.policy or "")
        try:
            winner = router.first_match(expectation.request)
        except InvalidInput as error:
            outcome = f"this cannot be checked. {error}"
            outcome_ids = tuple(sorted(error.ids))
        else:
            if _is_met(expectation, winner, default_pool, default_pool_known):
                continue
            reason = _why_policy_never_matches(expectation, expected_policy)
            outcome = f"{_outcome(winner, default_pool, default_pool_known)}.{reason}"
            outcome_ids = _ids_in_outcome(winner, default_pool)
        text = f"The request {expectation.request} should go to {_destination(expectation)}, but {outcome}"
        ids = (*policy_ids(expected_policy), *outcome_ids)
        errors.append(Problem(Code.CHECK_FAILED, f"expect[{position}]", text, ids))
    return errors


def _parse_entry(entry: object, path: str) -> Expectation:
    if not isinstance(entry, Mapping):
        text = "The entry must be a dictionary with the key request, and with policy, pool or default_pool."
        raise InvalidInput(Problem(Code.INVALID_VALUE, path, text))
    given = {key: value for key, value in entry.items() if value is not None}
    errors = [
        Problem(Code.UNKNOWN_OPTION, f"{path}.{key}", f"This key is unknown. The valid keys are {', '.join(_KEYS)}.")
        for key in given
        if key not in _KEYS
    ]
    request = Request()
    if "request" not in given:
        errors.append(Problem(Code.MISSING_OPTION, f"{path}.request", "This option is required."))
    else:
        try:
            request = parse_request(given["request"], f"{path}.request")
        except InvalidInput as error:
            errors += error.problems
    errors += _destination_errors(given, path)
    if errors:
        raise InvalidInput(*errors)
    return Expectation(
        request,
        policy=_optional_text(given.get("policy")),
        pool=_optional_text(given.get("pool")),
        default_pool=given.get("default_pool", False),
    )


def _optional_text(value: object) -> str | None:
    return None if value is None else str(value)


def _destination_errors(given: Mapping[str, object], path: str) -> Iterator[Problem]:
    references = {key: given[key] for key in ("policy", "pool") if key in given}
    yield from _reference_errors(references, path)
    default_pool = given.get("default_pool", False)
    if not isinstance(default_pool, bool):
        text = "The value must be true or false. To name a pool, use the option pool."
        yield Problem(Code.INVALID_VALUE, f"{path}.default_pool", text)
    elif default_pool and references:
        text = f"This option cannot be combined with {' or '.join(references)}."
        yield Problem(Code.CONFLICTING_OPTIONS, f"{path}.default_pool", text)
    elif not default_pool and not references:
        yield Problem(Code.MISSING_OPTION, path, "The entry needs policy, pool or 'default_pool: true'.")


def _reference_errors(references: Mapping[str, object], path: str) -> Iterator[Problem]:
    for key, reference in references.items():
        if reference == "" or isinstance(reference, bool) or not isinstance(reference, (str, int)):
            yield Problem(Code.INVALID_VALUE, f"{path}.{key}", "The value must be a name or an id.")
    for key, reference in references.items():
        if isinstance(reference, str) and len(reference) > LONGEST_PLAIN_TEXT:
            yield Problem(Code.INVALID_VALUE, f"{path}.{key}", too_long(reference))


def _id_and_name(resource: Mapping[str, Any] | None) -> list[str]:
    """Return the resource's id and then its name, leaving out any that is missing."""
    return [resource[key] for key in ("id", "name") if resource and resource.get(key)]


def _serving_pools(policy: Policy) -> list[Mapping[str, Any]]:
    return [pool for pool in policy.get("redirect_pools_config") or () if pool.get("weight") != 0]


def _is_met(
    expectation: Expectation, winner: Policy | None, default_pool: Mapping[str, Any] | None, default_pool_known: bool
) -> bool:
    if expectation.default_pool:
        return winner is None
    if expectation.policy is not None and expectation.policy not in _id_and_name(winner):
        return False
    if expectation.pool is None:
        return True
    if winner is None:
        return not default_pool_known or expectation.pool in _id_and_name(default_pool)
    return any(expectation.pool in (pool.get("pool"), pool.get("pool_id")) for pool in _serving_pools(winner))


def _destination(expectation: Expectation) -> str:
    """Return where the request should go, for a message."""
    parts = []
    if expectation.policy is not None:
        parts.append(f"the policy '{expectation.policy}'")
    if expectation.pool is not None:
        parts.append(f"the pool '{expectation.pool}'")
    return " and ".join(parts) or "the default pool"


def _outcome(winner: Policy | None, default_pool: Mapping[str, Any] | None, default_pool_known: bool) -> str:
    """Return where the request would go, for a message."""
    if winner is None:
        if default_pool_known and not default_pool:
            return "no policy matches and the listener has no default pool"
        # The last item is the name, or the id if the pool has no name.
        name = f" '{_id_and_name(default_pool)[-1]}'" if _id_and_name(default_pool) else ""
        return f"no policy matches, so the default pool{name} would get the request"
    if winner.get("action") != TO_POOL:
        return f"the {describe_policy(winner)} would match first ({winner.get('action')})"
    pools = " or ".join(f"the pool '{pool.get('pool') or pool.get('pool_id')}'" for pool in _serving_pools(winner))
    destination = pools or "no pool, because every weight is 0"
    return f"the {describe_policy(winner)} would match first and send the request to {destination}"


def _ids_in_outcome(winner: Policy | None, default_pool: Mapping[str, Any] | None) -> tuple[str, ...]:
    if winner is None:
        return policy_ids(default_pool)
    pool_ids = [pool["pool_id"] for pool in _serving_pools(winner) if pool.get("pool_id")]
    return (*policy_ids(winner), *pool_ids)


def _why_policy_never_matches(expectation: Expectation, expected_policy: Policy | None) -> str:
    """Return a last sentence, with a space before it, if the expected policy can never match."""
    if expectation.policy is None:
        return ""
    if expected_policy is None:
        return f" The listener has no policy '{expectation.policy}'."
    if is_in_error(expected_policy):
        return f" The {describe_policy(expected_policy)} is in status ERROR."
    return ""
