"""Choosing the pools of a rolling deploy."""

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import InvalidInput
from ansible_collections.elbkit.cloud.plugins.module_utils._problems import Code
from ansible_collections.elbkit.cloud.plugins.module_utils._releases.host import chosen_pools

POOLS = [{"id": "a", "name": "web"}, {"id": "b", "name": "web"}, {"id": "c", "name": "api"}]


def test_a_pool_that_is_named_twice_is_chosen_once():
    assert chosen_pools(POOLS, ["api", "c"]) == [POOLS[2]]


@pytest.mark.parametrize(
    ("reference", "code", "ids"), [("web", Code.AMBIGUOUS, ("a", "b")), ("db", Code.NOT_FOUND, ())]
)
def test_a_reference_must_match_one_pool(reference, code, ids):
    with pytest.raises(InvalidInput) as raised:
        chosen_pools(POOLS, [reference])
    (error,) = raised.value.problems
    assert (error.code, error.path, error.ids) == (code, "pools", ids)
