"""A variable that cannot be templated is reported without its secrets.

`make test-secrets` runs this on other releases of ansible-core.
"""

from __future__ import annotations

import json

import pytest
import yaml
from ansible.parsing.vault import VaultLib, VaultSecret

from tests.support.certificates import key_pair
from tests.support.playbooks import key_environment, run_playbook

PAIR = key_pair()
SECRET_KEY = "s3cr3t-of-the-cloud"
SECRETS = [*PAIR["private_key"].splitlines()[1:-1], SECRET_KEY]


def vaulted(text):
    encrypted = VaultLib([("default", VaultSecret(b"password"))]).encrypt(text).decode()
    return f"!vault {json.dumps(encrypted)}"


def spec_text(pool_name, key=None):
    key = key or vaulted(PAIR["private_key"])
    certificate = f"{{name: shop, certificate: {json.dumps(PAIR['certificate'])}, private_key: {key}}}"
    pool = f"{{name: {json.dumps(pool_name)}, protocol: HTTP}}"
    return f"{{loadbalancer: demo, certificates: [{certificate}], pools: [{pool}]}}"


@pytest.fixture
def run(sim, tmp_path):
    """Return a function that runs plays with a vars file, and checks that nothing shows a secret."""

    def run_it(playbook, variables, fails=True):
        (tmp_path / "variables.yml").write_text(variables)
        (tmp_path / "password").write_text("password")
        options = ("-vvv", "--vault-password-file", "password", "-e", "@variables.yml")
        result = run_playbook(tmp_path, playbook, *options, environment=key_environment(sim.info), expect_failure=fails)
        shown = result.output + json.dumps([result.events, result.stats])
        assert [secret for secret in SECRETS if secret in shown] == []
        return result

    return run_it


def rescued(*tasks):
    """Return a play that goes on after each task has failed."""
    rescue = [{"name": "Go on", "ansible.builtin.meta": "noop"}]
    return [{"hosts": "localhost", "gather_facts": False, "tasks": [{"block": [t], "rescue": rescue} for t in tasks]}]


def role(name, entry="main", **keywords):
    return {"ansible.builtin.import_role": {"name": f"elbkit.cloud.{name}", "tasks_from": entry}, **keywords}


def failures(result):
    return [event["result"]["msg"] for event in result.events if event["status"] == "failed"]


@pytest.mark.parametrize("playbook", ["drift", pytest.param("apply", marks=pytest.mark.slow)])
def test_an_undefined_variable_is_named_with_its_place(run, sim, playbook):
    result = run(f"elbkit.cloud.{playbook}", f"elb_service_spec: {spec_text('api-{{ stage }}')}")
    assert failures(result) == ["elb_service_spec.pools[0].name: The value cannot be templated: 'stage' is undefined."]
    assert sim.requests == []


@pytest.mark.slow
def test_each_role_and_entry_point_may_get_the_spec_through_another_variable(run, sim):
    name = "{{ shop.loadbalancer }}"
    tasks = [
        *(role("elb_service", entry) for entry in ("main", "drift", "apply", "backup")),
        role("elb_service", "undo", vars={"elb_undo_spec": "{{ shop }}"}),
        role("elb_service", "export", vars={"elb_export_loadbalancer": name}),
        role("elb_rolling", vars={"elb_rolling_action": "drain", "elb_rolling_loadbalancer": name}),
        role("elb_canary", vars={"elb_canary_loadbalancer": name}),
        role("elb_awx", vars={"elb_awx_project": "p", "elb_awx_credential_inputs": "{{ keys }}"}),
        role("elb_service", ignore_errors=True),
        {"ansible.builtin.include_role": {"name": "elbkit.cloud.elb_service"}},
    ]
    variables = f"""
        shop: {spec_text("api-{{ stage }}")}
        elb_service_spec: "{{{{ shop }}}}"
        keys: {{secret_key: {vaulted(SECRET_KEY)}, region: "{{{{ stage }}}}"}}
    """
    # From ansible-core 2.19 on, a variable that takes only a sound part of the spec is no mistake.
    messages = failures(run(rescued(*tasks), variables, fails=False))
    assert len([message for message in messages if "'stage' is undefined" in message]) >= len(tasks) - 3
    assert sim.writes == []


@pytest.mark.slow
def test_each_other_variable_of_the_playbooks_may_come_from_a_mapping_with_a_key(run):
    entries = {
        "apply": ("elb_plan", "elb_require_plan", "elb_undo_path", "elb_service_state", "elb_in_process"),
        "drift": ("elb_drift_fail",),
        "gate": ("elb_plan",),
        "export": ("elb_remember",),
    }
    usual = {"elb_service_spec": {"loadbalancer": "demo"}, "elb_export_loadbalancer": "demo"}
    tasks = [
        role("elb_service", entry, vars={**usual, name: "{{ shop.pools[0].name }}"})
        for entry, names in entries.items()
        for name in names
    ]
    shop = spec_text("{{ lookup('ansible.builtin.file', 'missing.txt') }}")
    messages = failures(run(rescued(*tasks), f"shop: {shop}", fails=False))
    assert ["missing.txt" in message for message in messages] == [True] * len(tasks)


@pytest.mark.slow
def test_a_role_parameter_may_name_the_spec(run):
    roles = [{"role": "elbkit.cloud.elb_service", "elb_service_spec": "{{ shop }}"}]
    result = run([{"hosts": "localhost", "gather_facts": False, "roles": roles}], f"shop: {spec_text('{{ stage }}')}")
    assert failures(result) == ["elb_service_spec: The value cannot be templated: 'stage' is undefined."]


@pytest.mark.slow
def test_other_templating_errors_give_their_cause(run):
    causes = {
        "{{ lookup('ansible.builtin.file', 'missing.txt') }}": "missing.txt",
        "{{ 'a' | no_such_filter }}": "no_such_filter",
        "{{ unclosed ": "end of",
        "{{ 1 / 0 }}": "division by zero",
        "{{ keys.region }}": "region",
        "{{ keys | combine('text') }}": "expected dicts",
        "{{ lookup('ansible.builtin.file', pair.private_key) }}": "file",
        "{{ ('[' ~ pair.private_key ~ ': {') | from_yaml }}": "flow",
    }
    lines = [f"keys: {{secret_key: {vaulted(SECRET_KEY)}}}", f"pair: {{private_key: {vaulted(PAIR['private_key'])}}}"]
    tasks = []
    for number, template in enumerate(causes):
        # A key in clear text stands on the line that newer releases of ansible-core would quote.
        lines.append(f"spec_{number}: {spec_text(template, key=json.dumps(PAIR['private_key']))}")
        tasks.append(role("elb_service", "drift", vars={"elb_service_spec": f"{{{{ spec_{number} }}}}"}))
    messages = failures(run(rescued(*tasks), "\n".join(lines), fails=False))
    assert [(cause, text) for cause, text in zip(causes.values(), messages, strict=True) if cause not in text] == []


@pytest.mark.slow
def test_an_undo_path_that_cannot_be_templated_stops_the_apply(run, sim):
    variables = f"elb_service_spec: {spec_text('api')}\nelb_undo_path: 'undo-{{{{ stage }}}}.yml'"
    assert failures(run("elbkit.cloud.apply", variables)) == [
        "elb_undo_path: The value cannot be templated: 'stage' is undefined."
    ]
    assert sim.writes == []


@pytest.mark.slow
def test_a_sound_spec_arrives_with_its_vaulted_key_and_without_what_it_omits(run, sim):
    spec = spec_text("api-{{ stage }}").replace(
        "protocol: HTTP", "protocol: HTTP, description: '{{ no | default(omit) }}'"
    )
    run(rescued(role("elb_service")), f"stage: test\nelb_service_spec: {spec}", fails=False)
    assert (sim.one("pool", "api-test")["description"], sim.one("certificate", "shop")["type"]) == ("", "server")


@pytest.mark.slow
def test_a_bare_task_is_safe_if_the_key_has_a_variable_of_its_own(run, tmp_path):
    (tmp_path / "shop.key").write_text(yaml.safe_load(vaulted(PAIR["private_key"]).removeprefix("!vault")))
    by_variable = spec_text("{{ stage }}", key='"{{ shop_key }}"')
    by_file = spec_text("{{ stage }}", key=json.dumps("{{ lookup('ansible.builtin.file', 'shop.key') }}"))
    variables = f"shop_key: {vaulted(PAIR['private_key'])}\none: {by_variable}\nother: {by_file}"
    tasks = [{"elbkit.cloud.elb_service": {"spec": f"{{{{ {name} }}}}"}} for name in ("one", "other")]
    assert ["'stage' is undefined" in text for text in failures(run(rescued(*tasks), variables, fails=False))] == [
        True
    ] * 2
