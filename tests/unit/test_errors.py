"""An error's message is for the user. Its codes, ids and details are for other code."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import (
    MOST_PROBLEMS_SHOWN,
    ElbError,
    InvalidInput,
    RequestFailed,
    raise_if_any,
)
from ansible_collections.elbkit.cloud.plugins.module_utils._problems import Code, Problem


def test_a_long_message_is_cut_but_no_id_is_lost():
    ids = [str(number) for number in range(MOST_PROBLEMS_SHOWN + 2)]
    error = ElbError(*(Problem(Code.IN_USE, "", f"Pool {pool_id} is in use.", (pool_id,)) for pool_id in ids))
    assert str(error).endswith(f"Pool {ids[-3]} is in use. There are 2 more errors.")
    assert error.ids == set(ids)


def test_a_new_message_keeps_the_codes_and_ids():
    cause = ElbError(Problem(Code.IN_USE, "pool", "In use.", ("a",)), Problem(Code.BROKEN, "", "Broken.", ("b",)))
    error = cause.with_message("Nothing was deleted.")
    assert (str(error), error.ids) == ("Nothing was deleted.", {"a", "b"})
    assert [problem.code for problem in error.problems] == [Code.IN_USE, Code.BROKEN]


def test_a_new_message_keeps_the_details_of_a_failed_request():
    cause = RequestFailed("PUT /pools/a", "No", status=403, code="ELB.9802", request_id="r1")
    error = cause.with_message("The old weights are back.", restored=True)
    assert [problem.code for problem in error.problems] == [Code.DENIED]
    assert error.details() == {
        "error": {"operation": "PUT /pools/a", "status": 403, "code": "ELB.9802", "request_id": "r1", "hint": None},
        "restored": True,
    }


def test_all_errors_are_raised_together_and_each_only_once():
    raise_if_any([])
    problems = [Problem(Code.CONFLICT, path, "Taken.", (owner,)) for path, owner in ("a1", "b2", "a3")]
    with pytest.raises(InvalidInput) as raised:
        raise_if_any(problems)
    assert (str(raised.value), raised.value.ids) == ("a: Taken. b: Taken.", {"1", "2", "3"})
