"""Generated pools, and any text wherever a user can put text."""

from __future__ import annotations

import re

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.support.cloud import Cloud
from tests.support.witnessed import witnessed

quick = settings(
    max_examples=40, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
text = st.lists(
    st.sampled_from([*" &%+/?#=,;'\"\\\n维", "..", "%2F", "a", "&limit=0", "{{ x }}"]), min_size=1, max_size=5
).map("".join)
PLAIN_PATH = re.compile(r"/v[23](\.0|/\w+)/(elb|lbaas)(/[a-z7]+|/[0-9a-f-]{36}|/a+)+")


def some(**parts):
    return st.fixed_dictionaries({}, optional=parts)


members = st.lists(
    st.fixed_dictionaries(
        {"address": st.sampled_from(["10.0.0.1", "10.0.0.2"]), "protocol_port": st.sampled_from([80, 81])},
        optional={"weight": st.sampled_from([0, 1, 9]), "name": st.sampled_from(["", "n"])},
    ),
    unique_by=lambda member: (member["address"], member["protocol_port"]),
)
pool_options = some(
    description=st.just("") | text,
    lb_algorithm=st.sampled_from(["round_robin", "SOURCE_IP"]),
    session_persistence=st.sampled_from(
        [
            {},
            {"type": "HTTP_COOKIE"},
            {"type": "HTTP_COOKIE", "persistence_timeout": 5},
            {"type": "APP_COOKIE", "cookie_name": "c"},
        ]
    ),
    connection_drain=some(enable=st.booleans(), timeout=st.sampled_from([10, 20])),
    health_monitor=some(
        type=st.sampled_from(["TCP", "HTTP"]),
        delay=st.sampled_from([1, 5]),
        monitor_port=st.sampled_from([0, 9]),
        domain_name=st.sampled_from(["", "a.example"]),
    ),
    members=members,
)


@quick
@given(live=pool_options, wanted=pool_options, purge=st.booleans(), nested_put=st.sampled_from(["merge", "replace"]))
def test_apply_settles_and_touches_only_what_is_named(live, wanted, purge, nested_put):
    with witnessed(nested_put=nested_put) as sim:
        cloud, task = Cloud(sim), {"name": "p", "loadbalancer": "demo", "protocol": "HTTP"}
        cloud.run("elb_pool", **task, **live)
        before, old_members, old_monitors = sim.one("pool", "p"), sim.all("member"), sim.all("healthmonitor")
        task = {**task, **wanted, "purge_members": purge and "members" in wanted}
        (cloud.change if cloud.run("elb_pool", check=True, **task)["changed"] else cloud.unchanged)("elb_pool", **task)

        after = sim.one("pool", "p")
        assert {key for key in after if after[key] != before.get(key)} <= {
            *wanted,
            "updated_at",
            "healthmonitor_id",
            "vpc_id",
        }
        assert "health_monitor" in wanted or sim.all("healthmonitor") == old_monitors
        expected = (
            {}
            if task["purge_members"]
            else {(item["address"], item["protocol_port"]): item["weight"] for item in old_members}
        )
        for item in wanted.get("members", ()):
            key = item["address"], item["protocol_port"]
            kept = next((old["weight"] for old in old_members if (old["address"], old["protocol_port"]) == key), 1)
            expected[key] = item.get("weight", kept)
        assert {(item["address"], item["protocol_port"]): item["weight"] for item in sim.all("member")} == expected


@quick
@given(name=text, description=text, version=st.sampled_from(["v3", "v2", "v2.0"]))
def test_text_arrives_as_typed_and_alters_no_request(name, description, version):
    with witnessed() as sim:
        cloud = Cloud(sim, api_version=version)
        sim.change("loadbalancer", sim.one("loadbalancer", "demo-shared")["id"], name=name)
        cloud.change("elb_pool", name=name, loadbalancer=name, description=description, protocol="HTTP")
        assert [(pool["name"], pool["description"]) for pool in sim.all("pool")] == [(name, description)]
        cloud.unchanged("elb_pool", id=name, state="absent")
        for request in sim.requests:
            assert PLAIN_PATH.fullmatch(request.path)
            assert request.query.keys() <= {"name", "loadbalancer_id", "limit", "enterprise_project_id", "id"}
            assert request.query.get("name", [name]) == [name]
