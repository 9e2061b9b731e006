"""The collection's playbooks on the command line."""

from __future__ import annotations

import pytest
import yaml

from tests.simulator import Fault
from tests.support.awx import printed_lines
from tests.support.playbooks import key_environment, run_playbook
from tests.support.policies import prefix

NO_UNDO = {"format_version": 2, "loadbalancer": {}}
OTHER_PLAN = "sha256:" + "0" * 64


def spec_of(*names):
    return {"loadbalancer": "demo", "pools": [{"name": name, "protocol": "HTTP"} for name in names]}


def pools(sim):
    return sorted(pool["name"] for pool in sim.all("pool"))


@pytest.fixture
def run(sim, tmp_path):
    """Return a function that runs one of the collection's playbooks, or plays, with variables."""

    def run_it(name, *options, fails=False, **variables):
        (tmp_path / "variables.yml").write_text(yaml.safe_dump(variables))
        playbook = f"elbkit.cloud.{name}" if isinstance(name, str) else name
        environment = {**key_environment(sim.info), "ELB_RETRY_TIMEOUT": "0"}
        return run_playbook(
            tmp_path, playbook, "-e", "@variables.yml", *options, environment=environment, expect_failure=fails
        )

    return run_it


@pytest.mark.slow
def test_export_drift_and_apply(run, cloud, sim):
    page = {"status_code": "503", "message_body": "{{ 1 / 0 }} {% 维护 %}\n${host}: 007"}
    policy = cloud.run(
        "elb_l7policy",
        name="123",
        listener="http",
        action="FIXED_RESPONSE",
        fixed_response_config=page,
        rules=[prefix("/")],
    )
    run("export", "-e", "elb_export_loadbalancer=demo elb_export_path=demo.yml")
    clean = run("drift", "-e", "@demo.yml", "-e", "elb_drift_fail=true").stats
    assert (clean["elb_changes"], clean["elb_drift_status"]) == ([], "none")

    sim.remove("l7policy", policy["l7policy"]["id"])
    sim.requests.clear()
    drift = run("drift", "-e", "@demo.yml")
    assert ("+++ after" in drift.output, drift.stats["elb_drift_status"], sim.writes) == (True, "found", [])
    assert "{{ 1 / 0 }}" in printed_lines(drift.output)[1]
    assert run("apply", "-e", "@demo.yml", elb_require_plan=False).stats["elb_changes"] == drift.stats["elb_changes"]
    assert [(change["name"], change["action"]) for change in drift.stats["elb_changes"]] == [("123", "create")]
    assert page.items() <= sim.one("l7policy", "123")["fixed_response_config"].items()


@pytest.mark.slow
def test_a_printed_plan_is_applied_and_its_saved_undo_takes_it_back(run, sim, tmp_path):
    spec = spec_of("a")
    *lines, plan = printed_lines(run("drift", elb_service_spec=spec).output)
    assert (lines[1].startswith("create pool 'a'"), lines[2][:9]) == (True, "1 change:")
    bound = {"elb_service_spec": spec, "elb_require_plan": True, "elb_undo_path": "undo.yml"}
    applied = run("apply", "-e", plan, **bound)
    assert (printed_lines(applied.output), pools(sim)) == (lines, ["a"])
    saved = {"elb_undo_spec": applied.stats["elb_undo_spec"]}
    assert run("apply", "-e", plan, **bound).stats["elb_undo_spec"] == NO_UNDO
    file = yaml.safe_load((tmp_path / "undo.yml").read_text())
    assert file == {
        **saved,
        "elb_undo_note": file["elb_undo_note"],
        "elb_undo_origin": {"project_id": sim.info["project_id"]},
    }

    strays = {"elb_service_state": "absent", "elb_plan": OTHER_PLAN, "elb_drift_status": "error"}
    undone = run("undo", "-e", "@undo.yml", **{**bound, **strays, "elb_service_spec": spec_of("b")})
    assert (pools(sim), [pool["name"] for pool in undone.stats["elb_undo_spec"]["pools"]]) == ([], ["a"])
    assert [yaml.safe_load(path.read_text()) for path in tmp_path.glob("undo.yml.*~")] == [file]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"elb_require_plan": True}, "elb_plan is not set"),
        ({"elb_require_plan": "ture"}, "elb_plan is not set"),
        ({"elb_plan": "{{ misspelt }}"}, "elb_plan: The value cannot be templated: 'misspelt' is undefined"),
        ({"elb_plan": None}, "elb_plan is empty"),
        ({"elb_plan": OTHER_PLAN, "elb_require_plan": False}, "create pool 'a'"),
        ({"elb_drift_status": "error", "elb_plan": OTHER_PLAN, "elb_require_plan": True}, "The drift job failed"),
        ({"elb_undo_path": "missing/undo.yml"}, "elb_undo_path: The value must be a file"),
    ],
)
def test_apply_refuses_before_any_write(run, sim, variables, message):
    refused = run("apply", fails=True, elb_service_spec=spec_of("a"), **variables)
    assert (message in refused.output, sim.writes) == (True, [])
    assert (refused.stats["elb_changes"], refused.stats["elb_undo_spec"]) == ([], NO_UNDO)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        (None, "'elb_service_spec' is undefined"),
        ("shop", "spec"),
        ("{{ nothing }}", "'nothing' is undefined"),
        ({"loadbalancer": "gone"}, "an apply would fail. loadbalancer: There is no load balancer 'gone'"),
        (spec_of("a"), "127.0.0.1"),
    ],
)
def test_a_drift_that_could_not_look_replaces_an_earlier_plan(run, sim, spec, cause):
    if spec == spec_of("a"):
        sim.inject(Fault("drop_before_commit", times=None))
    earlier = {"ansible.builtin.set_stats": {"data": {"elb_plan": OTHER_PLAN, "elb_drift_status": "found"}}}
    plays = [
        {"hosts": "localhost", "gather_facts": False, "tasks": [earlier]},
        {"import_playbook": "elbkit.cloud.drift"},
    ]
    failed = run(plays, fails=True, **({"elb_service_spec": spec} if spec else {}))
    assert failed.stats == {"elb_drift_status": "error", "elb_plan": ""}
    assert cause in failed.events[-1]["result"]["msg"]


@pytest.mark.slow
def test_neither_ignored_errors_nor_a_second_host_turn_an_error_into_a_plan(run, sim):
    def play(entry, **keywords):
        task = {"ansible.builtin.import_role": {"name": "elbkit.cloud.elb_service", "tasks_from": entry}, **keywords}
        return [{"hosts": "all", "connection": "local", "gather_facts": False, "tasks": [task]}]

    nothing = {"elb_drift_status": "error", "elb_plan": ""}
    assert (
        run(play("drift", ignore_errors=True), "-i", "a,", elb_service_spec={"loadbalancer": "gone"}).stats == nothing
    )
    assert run(play("drift"), "-i", "a,b", fails=True, elb_service_spec=spec_of("a")).stats == nothing
    refused = run(play("apply"), "-i", "a,b", fails=True, elb_service_spec=spec_of("a"))
    assert ("this play has 2 hosts" in refused.output, sim.writes) == (True, [])


@pytest.mark.slow
def test_a_forecast_is_never_published_or_saved_as_an_undo(run, tmp_path):
    dry = run("apply", "--check", elb_service_spec=spec_of("a"), elb_undo_path="undo.yml")
    assert (list(dry.stats), (tmp_path / "undo.yml").exists()) == (["elb_changes"], False)
    plays = [{"import_playbook": f"elbkit.cloud.{name}"} for name in ("drift", "apply")]
    refused = run(plays, fails=True, elb_service_spec=spec_of("a"), elb_require_plan=True)
    assert (refused.stats["elb_changes"], refused.stats["elb_undo_spec"]) == ([], NO_UNDO)


@pytest.mark.slow
def test_undo_tells_nothing_to_undo_from_no_undo(run, sim):
    for nothing in ({}, NO_UNDO):
        assert "There is nothing to undo" in run("undo", elb_undo_spec=nothing).output
    for wrong in ({}, {"elb_undo_spec": None}, {"elb_undo_spec": []}):
        assert "Set elb_undo_spec" in run("undo", fails=True, elb_service_spec=spec_of("a"), **wrong).output
    assert sim.requests == []


@pytest.mark.slow
def test_export_backs_up_an_edited_file_and_draws_a_diagram(run, sim, tmp_path):
    (tmp_path / "demo.yml").write_text("edited by hand")
    wishes = {"elb_export_loadbalancer": "demo", "elb_export_diagram": True}
    assert "With elb_export_diagram, elb_export_path must be set" in run("export", fails=True, **wishes).output
    first = run("export", elb_export_path="demo.yml", **wishes)
    assert run("export", elb_export_path="demo.yml", **wishes).changed == []
    (backup,) = tmp_path.glob("demo.*~")
    assert (backup.read_text(), backup.name in first.output) == ("edited by hand", True)
    assert yaml.safe_load((tmp_path / "demo.yml").read_text()) == first.stats
    diagram = (tmp_path / "demo.mmd").read_text()
    assert ("flowchart" in diagram, "https" in diagram) == (True, True)


@pytest.mark.slow
def test_a_limit_on_the_command_line_may_skip_an_imported_playbook(run, sim):
    skipped = run("apply", "-i", "web1,", "--limit", "web1", elb_service_spec=spec_of("a"))
    assert ("no hosts matched" in skipped.output, sim.requests) == (True, [])
