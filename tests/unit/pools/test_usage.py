"""The problems about a pool's users, as data."""

from ansible_collections.elbkit.cloud.plugins.module_utils._pools.usage import in_use_errors
from ansible_collections.elbkit.cloud.plugins.module_utils._problems import Code

POOL = {"id": "pool-id", "name": "web"}


def test_an_unused_pool_has_no_error():
    assert in_use_errors(POOL, [], "") == []


def test_the_ids_include_the_policies_that_the_text_cuts_off():
    policies = [{"id": f"policy-{number}", "name": ""} for number in range(12)]
    (error,) = in_use_errors(POOL, policies, "pools[0].")
    assert (error.code, error.path) == (Code.IN_USE, "pools[0].state")
    assert "policy-11" not in error.text
    assert set(error.ids) == {"pool-id", *(policy["id"] for policy in policies)}
