"""Generated tables and policies. Requests are routed here by a second, naive evaluator."""

from __future__ import annotations

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.support.cloud import Cloud
from tests.support.policies import host, prefix, seed_policy, seed_pools, to_pool
from tests.support.witnessed import witnessed

quick = settings(
    max_examples=60, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)

# They overlap in many ways, so almost any wrong order sends some request to a third policy.
MATCHES = {
    f"{name or 'any'}{path.replace('/', '_')}": (name, path) for name in ("", "x", "y") for path in ("/", "/a", "/a/b")
}
REQUESTS = [(name, path) for name in ("x", "y", "z") for path in ("/q", "/a/q", "/a/b/q")]
names = st.lists(st.sampled_from(sorted(MATCHES)), unique=True, max_size=7)


def rules(name):
    hostname, path = MATCHES[name]
    return [prefix(path), *([host(hostname)] if hostname else [])]


def routes(sim, advanced):
    def rank(policy):
        hostname, path = MATCHES[policy["name"]]
        return policy["priority"] if advanced else (not hostname, -len(path))

    ordered = [policy["name"] for policy in sorted(sim.all("l7policy"), key=rank)]
    return [
        next(
            (name for name in ordered if MATCHES[name][0] in ("", hostname) and path.startswith(MATCHES[name][1])), None
        )
        for hostname, path in REQUESTS
    ]


@pytest.mark.slow
@pytest.mark.slow
@settings(quick, max_examples=150)
@given(
    live=names,
    wanted=names,
    gaps=st.lists(st.sampled_from([1, 1, 2, 10, 1000]), min_size=7, max_size=7),
    purge=st.booleans(),
    mode=st.sampled_from(["swap", "swap", "no_swap", "missing", "plain"]),
)
def test_each_request_meets_its_old_or_its_new_policy_after_every_write(live, wanted, gaps, purge, mode):
    advanced = mode != "plain"
    listener = "http" if advanced else "plain"
    with witnessed(priority_batch=mode if advanced else "swap") as sim:
        seed_pools(sim, "a")
        seeded = {
            name: seed_policy(
                sim, listener, name, "a", rules(name), **({"priority": sum(gaps[: index + 1])} if advanced else {})
            )
            for index, name in enumerate(live)
        }
        seen = [routes(sim, advanced)]
        sim.after_write.append(lambda: seen.append(routes(sim, advanced)))
        task = {"listener": listener, "policies": [to_pool(name, *rules(name)) for name in wanted], "purge": purge}
        cloud = Cloud(sim)
        changes = cloud.run("elb_l7policies", check=True, **task)["changed"]
        (cloud.change if changes else cloud.unchanged)("elb_l7policies", **task)

        for step in seen:
            assert all(now in (old, new) for now, old, new in zip(step, seen[0], seen[-1], strict=True))
        stored = {
            policy["name"]: policy for policy in sorted(sim.all("l7policy"), key=lambda policy: policy["priority"] or 0)
        }
        assert set(stored) == {*wanted, *(() if purge else live)}
        assert not advanced or [name for name in stored if name in wanted] == wanted
        assert all(stored[name]["id"] == seeded[name]["id"] for name in stored.keys() & seeded.keys())
        for name in stored.keys() - set(wanted):
            # Without the batch call, an unlisted policy may have to step aside and come back.
            stepped_aside = {"updated_at": stored[name].get("updated_at")} if mode in ("no_swap", "missing") else {}
            assert stored[name] == {**seeded[name], **stepped_aside}
        assert mode != "swap" or len(sim.writes) <= len(stored.keys() ^ seeded.keys()) + 1


def some(**parts):
    return st.fixed_dictionaries({}, optional=parts)


text = st.text(st.sampled_from(" &%+/?#=,.a维护\"'{}"), max_size=8)
rule_lists = st.lists(
    st.sampled_from(
        [
            prefix("/a"),
            {"type": "path", "compare_type": "regex", "value": "/b.*"},
            host("A.example.com"),
            {"type": "METHOD", "conditions": [{"value": "get"}, {"value": "PUT"}]},
            {"type": "HEADER", "key": "X-A", "value": "1"},
        ]
    ),
    unique_by=lambda rule: rule["type"].upper(),
)
weights = st.lists(
    st.fixed_dictionaries({"pool": st.sampled_from("abc")}, optional={"weight": st.sampled_from([0, 1, 50])}),
    min_size=1,
    unique_by=lambda target: target["pool"],
)
policy_options = some(
    description=text,
    priority=st.integers(1, 3),
    rules=rule_lists,
    redirect_pool=st.sampled_from("abc"),
    redirect_pools_config=weights,
    redirect_pools_sticky_session_config=some(enable=st.booleans(), timeout=st.sampled_from([5, 1440])),
    redirect_pools_extend_config=some(
        rewrite_url_enable=st.booleans(),
        rewrite_url_config=some(path=st.sampled_from(["/x", "${path}"]), query=st.sampled_from(["", "a=b"])),
        traffic_limit_config=some(qps=st.sampled_from([0, 9]), burst=st.sampled_from([0, 3])),
        cors_config=st.just({})
        | st.fixed_dictionaries({"allow_origin": st.just(["*"])}, optional={"max_age": st.just(0)}),
        remove_headers_config=some(configs=st.lists(st.sampled_from([{"key": "A"}, {"key": "b"}]), unique_by=repr)),
    ),
)
TARGET_FIELDS = {"redirect_pool_id", "redirect_pools_config"}


@quick
@given(
    name=text.filter(bool),
    live=policy_options,
    wanted=policy_options,
    switches=some(
        nested_put=st.just("replace"),
        fill_pool_forms=st.just(True),
        fill_rule_forms=st.just(True),
        unused_objects=st.just("missing"),
    ),
)
def test_apply_settles_and_touches_only_what_is_named(name, live, wanted, switches):
    with witnessed(**switches) as sim:
        seed_pools(sim, "a", "b", "c")
        cloud = Cloud(sim)
        cloud.change(
            "elb_l7policy", name=name, listener="http", **{"action": "REDIRECT_TO_POOL", "redirect_pool": "a", **live}
        )
        before = sim.one("l7policy", name)
        task = {"name": name, "listener": "http", **wanted}
        changes = cloud.run("elb_l7policy", check=True, **task)["changed"]
        (cloud.change if changes else cloud.unchanged)("elb_l7policy", **task)

        (after,) = sim.all("l7policy")
        named = {
            *wanted,
            "updated_at",
            *(TARGET_FIELDS if wanted.keys() & {"redirect_pool", "redirect_pools_config"} else ()),
        }
        assert {key: value for key, value in after.items() if key not in named} == {
            key: value for key, value in before.items() if key not in named
        }
        assert after["description"] == wanted.get("description", live.get("description", ""))
