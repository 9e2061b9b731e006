"""Every refusal helps, and what is about to hurt is said aloud."""

from __future__ import annotations

import copy
import re

import pytest

from tests.simulator import Fault
from tests.support.certificates import key_pair
from tests.support.cloud import MODULES
from tests.support.life_cycle import members
from tests.support.playbooks import key_environment, play, run_playbook
from tests.support.policies import prefix, seed_policy, seed_pools, to_pool
from tests.support.public_shop import MODERN
from tests.support.releases import ONE, ROUTE, build_service
from tests.support.wrong_types import BARE_ERROR, WRONG_VALUES, option_paths, put

pytestmark = pytest.mark.usefixtures("short_waits")
POOL = {"name": "a", "loadbalancer": "demo", "protocol": "HTTP"}
MAPPING = "The value must be a mapping with"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"health_monitor": False},
            f"health_monitor: {MAPPING} keys such as type, delay, timeout, max_retries, not false. "
            "To switch this option off, set it to {}.",
        ),
        (
            {"slow_start": 30},
            f"slow_start: {MAPPING} enable, duration, not 30. To switch this option off, set it to {{}}.",
        ),
        (
            {"members": ["192.168.0.5"]},
            f"members[0]: {MAPPING} keys such as address, server_id, protocol_port, subnet_cidr_id, not '192.168.0.5'.",
        ),
        (
            {"members": [{"address": "::1", "port": 80}]},
            "members[0].port: This is not an option. Did you mean 'protocol_port'?",
        ),
        ({"healthmonitor": {}}, "healthmonitor: This is not an option. Did you mean 'health_monitor'?"),
        ({"url_path": "/"}, "url_path: This is not an option here. It belongs under health_monitor."),
        (
            {"description": {"a": 1}},
            "description: The value must be text, not a mapping. If you mean the value as text, put it in quotes, "
            "or end its template with '| string'.",
        ),
    ],
)
def test_a_refusal_names_the_path_and_the_shape(cloud, options, message):
    assert cloud.refused("elb_pool", **POOL, **options) == message
    spec = {"loadbalancer": "demo", "pools": [{"name": "a", **options}]}
    assert cloud.refused("elb_service", spec=spec) == f"pools[0].{message}"


def test_a_misspelt_value_gets_the_nearest_one(cloud):
    message = cloud.refused("elb_pool", **POOL, lb_algorithm="least_connection")
    assert message.endswith("Did you mean 'LEAST_CONNECTIONS'?")


def test_ansibles_own_spellings_still_work(cloud, sim):
    cloud.change(
        "elb_pool", **POOL, health_monitor="type=HTTP delay=7", slow_start='{"enable": "yes", "duration": 40.0}'
    )
    assert (sim.all("healthmonitor")[0]["delay"], sim.one("pool", "a")["slow_start"]["duration"]) == (7, 40)


@pytest.mark.parametrize(("value", "text"), [(True, "True"), (1.10, "1.1")])
def test_text_that_yaml_has_converted_gets_a_warning(cloud, sim, value, text):
    seed_pools(sim, "a")
    policy = to_pool("p", {"type": "HEADER", "key": "x-beta", "value": value})
    spec = {"loadbalancer": "demo", "listeners": [{"name": "http", "policies": [policy]}]}
    for module, options in (("elb_l7policy", {"listener": "http", **policy}), ("elb_service", {"spec": spec})):
        (warning,) = cloud.run(module, check=True, **options)["warnings"]
        assert re.search(rf"rules\[0\]\.value: YAML has read .* the text '{text}'\. .* put it in quotes", warning)


def valid_tasks(sim):
    """Return, for each module, arguments that work on what ``existing`` seeds."""
    policy = to_pool("p")
    table = {"policies": [policy], "expect": [{"request": {"path": "/p"}, "pool": "a"}]}
    pool = {"name": "a", "protocol": "HTTP", "members": members(1)}
    spec = {
        "loadbalancer": {"name": "demo"},
        "certificates": [{"name": "c", **key_pair()}],
        "ipgroups": [{"name": "g", "ip_list": [{"ip": "192.0.2.1"}]}],
        "security_policies": [{"name": "t", **MODERN}],
        "pools": [pool],
        "listeners": [{"name": "http", **table}],
    }
    return {
        **{module: {} for module in MODULES},
        "elb_certificate": spec["certificates"][0],
        "elb_ipgroup": spec["ipgroups"][0],
        "elb_security_policy": spec["security_policies"][0],
        "elb_l7policies": {"listener": "http", **table},
        "elb_l7policy": {"listener": "http", **policy},
        "elb_listener": {"name": "new", "loadbalancer": "demo", "protocol": "HTTP", "protocol_port": 81},
        "elb_loadbalancer": {"name": "new", "vpc_id": sim.info["vpc_id"], "availability_zone_list": ["z"]},
        "elb_member": {"pool": "a", **members(1)[0]},
        "elb_pool": {**pool, "loadbalancer": "demo"},
        "elb_canary": {"action": "begin", **ROUTE},
        "elb_rolling": {"action": "drain", "loadbalancer": "demo", "address": ONE},
        "elb_service": {"spec": spec},
        "elb_service_info": {"loadbalancer": "demo"},
    }


@pytest.mark.in_process_only
@pytest.mark.parametrize("share", [pytest.param(1, marks=pytest.mark.slow), 47])
@pytest.mark.parametrize(
    ("module", "stamp"),
    [*((module, {}) for module in MODULES if MODULES[module].options), ("elb_service", {"format_version": 1})],
)
def test_no_value_of_any_option_gives_a_bare_error(cloud, sim, module, stamp, share):
    seed_pools(sim, "a")
    if module in ("elb_canary", "elb_rolling"):
        build_service(cloud)
    valid = {**cloud.connection, **valid_tasks(sim)[module]}
    valid.get("spec", {}).update(stamp)
    cloud.run(module, check=True, **valid)
    cases = [(path, value) for path in option_paths(module) for value in WRONG_VALUES][::share]
    for path, value in cases:
        result = cloud.attempt(module, check=True, **put(copy.deepcopy(valid), path, value))
        message = re.sub(r"^The (canary|drain) is refused\. ", "refused: ", result.get("msg", ""))
        assert ("exception" in result, BARE_ERROR.findall(message)) == (False, []), (path, value, result)
        assert not message or "error" in result or re.match(r"[\w.\[\]-]+: ", message), (path, value, message)
    assert (len(cases) > 0, sim.writes) == (True, [])


@pytest.mark.in_process_only
@pytest.mark.parametrize("share", [pytest.param(1, marks=pytest.mark.slow), 7])
@pytest.mark.parametrize(
    ("module", "stamp"),
    [*((module, {}) for module in MODULES if MODULES[module].options), ("elb_service", {"format_version": 1})],
)
def test_a_huge_value_of_any_option_is_neither_sent_nor_echoed(cloud, sim, module, stamp, share):
    seed_pools(sim, "a")
    if module in ("elb_canary", "elb_rolling"):
        build_service(cloud)
    valid = {**cloud.connection, **valid_tasks(sim)[module]}
    valid.get("spec", {}).update(stamp)
    huge_values = ["x" * 10_000_000, "x" * 100_000, ["x"] * 100_000, {"x" * 100_000: "x"}]
    cases = [(path, value) for path in option_paths(module) for value in huge_values][::share]
    for path, value in cases:
        if path[0] in ("token", "security_token") and value is huge_values[1]:
            continue  # A token may really be that long.
        if path == ("cloud",) and isinstance(value, dict):
            continue  # The other keys of a clouds.yaml entry are for other tools.
        if module == "elb_canary" and path[0] in ("check_tasks", "begun_before", "release", "verdicts", "cause"):
            continue  # The role and the action plugin fill these, and they are never sent.
        sim.requests.clear()
        result = cloud.attempt(module, **put(copy.deepcopy(valid), path, value))
        assert (result.get("failed"), "exception" in result, sim.writes) == (True, False, []), (path, len(value))
        assert len(repr(result)) < 3000, (path, len(value), result["msg"][:200])
        assert "x" * 100 not in repr([(item.path, item.query) for item in sim.requests]), (path, len(value))
    assert cases


@pytest.mark.parametrize("in_process", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_playbook_gets_the_same_words(sim, tmp_path, in_process):
    (tmp_path / "dated.yml").write_text("dated: {2027-01-01: x}\n")
    tasks = [
        {"name": name, "elbkit.cloud.elb_pool": {**POOL, **options}, "ignore_errors": True}
        for name, options in {
            "shape": {"health_monitor": False, "members": ["192.168.0.5"]},
            "key": {"slow_start": "{{ dated }}"},
            "warning": {"description": True},
        }.items()
    ]
    playbook = play(tasks, vars={"elb_in_process": in_process}, vars_files=["dated.yml"])
    run = run_playbook(tmp_path, playbook, environment=key_environment(sim.info))
    assert re.fullmatch(rf"health_monitor: {MAPPING} .*\. members\[0\]: {MAPPING} .*", run.result("shape")["msg"])
    # ansible-core 2.16 renders a mapping with such a key as text.
    assert re.match(rf"slow_start(\.2027-01-01: This is not an option|: {MAPPING})", run.result("key")["msg"])
    assert "put it in quotes" in " ".join(run.output.split())


@pytest.mark.parametrize(
    ("listener", "policy", "victim", "cause"),
    [
        ("http", to_pool("admin", prefix("/api/admin")), "admin", "api"),
        ("http", to_pool("all", prefix("/"), priority=1), "api", "all"),
        ("http", {"name": "tls", "action": "REDIRECT_TO_LISTENER", "redirect_listener": "https"}, "api", "tls"),
        ("plain", {"name": "tls", "action": "REDIRECT_TO_LISTENER", "redirect_listener": "https"}, "api", "tls"),
        ("plain", to_pool("admin", prefix("/api/admin")), None, None),
    ],
)
def test_a_single_policy_gets_the_shadow_warning(cloud, sim, listener, policy, victim, cause):
    seed_pools(sim, "a")
    seed_policy(sim, listener, "api", "a", [prefix("/api")], **({"priority": 5} if listener == "http" else {}))
    expected = [f"The policy {victim!r} never matches, because the policy {cause!r} gets all its requests first."]
    assert cloud.change("elb_l7policy", listener=listener, **policy).get("warnings", []) == expected * bool(victim)


def test_a_policy_beside_a_redirect_to_a_listener_gets_it_too(cloud, sim):
    seed_pools(sim, "a")
    cloud.run("elb_l7policy", listener="http", name="tls", action="REDIRECT_TO_LISTENER", redirect_listener="https")
    warnings = cloud.change("elb_l7policy", listener="http", **to_pool("p"))["warnings"]
    assert "'p' never matches, because the policy 'tls'" in warnings[0]


@pytest.mark.parametrize(
    ("module", "options", "warning"),
    [
        ("elb_pool", {"name": "a", "members": [], "purge_members": True}, "requests of the policy 'p' fail"),
        ("elb_pool", {"name": "default", "members": [], "purge_members": True}, "requests of the listener 'http'"),
        (
            "elb_pool",
            {"name": "default", "state": "absent", "cascade": True},
            "cascade: This change leaves the pool 'default'",
        ),
        ("elb_member", {"pool": "a", **members(1)[0], "state": "absent"}, "state: This change leaves the pool 'a'"),
        ("elb_l7policy", {"listener": "http", "name": "p", "redirect_pool": "empty"}, "'empty' has no members"),
        ("elb_l7policy", {"listener": "http", **to_pool("new", pool="empty")}, "'empty' has no members"),
        ("elb_l7policies", {"listener": "http", "policies": [to_pool("p", pool="empty")]}, "'empty' has no members"),
        ("elb_listener", {"name": "http", "default_pool": "empty"}, "default_pool: The pool 'empty' has no members"),
        ("elb_pool", {"name": "a", "members": members(2), "purge_members": True}, None),
        ("elb_pool", {"name": "idle", "members": [], "purge_members": True}, None),
        ("elb_l7policy", {"listener": "http", "name": "p", "redirect_pool": "idle"}, None),
    ],
)
def test_traffic_that_is_about_to_meet_an_empty_pool(cloud, sim, module, options, warning):
    pools = seed_pools(sim, "a", "default", "idle", "empty")
    for name in ("a", "default", "idle"):
        sim.seed("member", pools[name], **members(1)[0])
    seed_policy(sim, "http", "p", "a", [prefix("/p")])
    sim.change("listener", sim.one("listener", "http")["id"], default_pool_id=pools["default"])
    for check in (True, False):
        warnings = cloud.run(module, check=check, **options).get("warnings", [])
        assert [bool(re.search(warning or "", text)) for text in warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("module", "options"),
    [
        ("elb_pool", {"name": "a", "loadbalancer": "dmeo"}),
        ("elb_listener", {"name": "http", "loadbalancer": "dmeo"}),
        ("elb_member", {"pool": "dmeo", **members(1)[0]}),
        ("elb_l7policies", {"listener": "dmeo", "policies": [{"name": "p"}]}),
        ("elb_service", {"spec": {"loadbalancer": "dmeo", "pools": [{"name": n, "protocol": "HTTP"} for n in "ab"]}}),
    ],
)
def test_a_removal_under_a_misspelt_parent_warns_once(cloud, module, options):
    (warning,) = cloud.unchanged(module, **options, state="absent")["warnings"]
    assert "'dmeo'. Nothing matches." in warning


def test_a_tasks_timeout_ends_parallel_reads(simulate, tmp_path):
    sim = simulate(profile="otc")
    for pool in seed_pools(sim, *"abcdefghijkl").values():
        sim.seed("member", pool, **members(1)[0])
    sim.inject(Fault("hang_before_commit", path="/members", times=None, seconds=600))
    task = {"elbkit.cloud.elb_pool_info": {"request_timeout": 600, "retry_timeout": 600}, "timeout": 2}
    run = run_playbook(tmp_path, play([task]), environment=key_environment(sim.info), expect_failure=True)
    reads = [request for request in sim.requests if request.path.endswith("/members")]
    assert ("timedout" in repr(run.events) or "time frame" in run.output, len(reads)) == (True, 4)
