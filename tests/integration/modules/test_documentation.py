"""The modules' documentation matches the code, and every playbook that is printed anywhere runs."""

from __future__ import annotations

import importlib
import re

import pytest
import yaml
from ansible_collections.elbkit.cloud.plugins.doc_fragments import connection, writing
from ansible_collections.elbkit.cloud.plugins.module_utils._http.settings import CONNECTION_SPEC
from ansible_collections.elbkit.cloud.plugins.module_utils._run.jobs import STATE_OPTION

from tests.collection_tree import CHECKOUT
from tests.support.certificates import key_pair
from tests.support.cloud import MODULES
from tests.support.life_cycle import life_cycle
from tests.support.playbooks import blocks, key_environment, play, run_playbook
from tests.support.policies import prefix, seed_policy
from tests.support.public_shop import MODERN
from tests.support.releases import ROUTE, build_service

PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]


def documented(module, part):
    return yaml.safe_load(
        getattr(importlib.import_module(f"ansible_collections.elbkit.cloud.plugins.modules.{module}"), part)
    )


def shape(options):
    keys = ("type", "elements", "required", "default", "aliases")
    return {name: [option.get(key) for key in keys] for name, option in options.items()}


def test_every_module_has_an_action_and_is_in_the_group():
    group = yaml.safe_load((CHECKOUT / "meta" / "runtime.yml").read_text())["action_groups"]["elb"]
    assert set(group) == {path.stem for path in (CHECKOUT / "plugins" / "action").glob("elb_*.py")} == MODULES.keys()
    for name, module in MODULES.items():
        action = importlib.import_module(f"ansible_collections.elbkit.cloud.plugins.action.{name}").ActionModule
        assert (action.module_name, action.module) == (name, module)


def test_the_fragments_document_their_options():
    for fragment, spec in ((connection, CONNECTION_SPEC), (writing, STATE_OPTION)):
        assert shape(yaml.safe_load(fragment.ModuleDocFragment.DOCUMENTATION)["options"]) == shape(spec)


def test_every_return_value_is_documented(cloud, sim):
    tasks = [
        *life_cycle(sim, advanced=True)[:6],
        ("elb_member", {"pool": "a", "address": "192.168.0.1", "protocol_port": 80}),
        ("elb_l7policies", {"listener": "l", "policies": []}),
        ("elb_rolling", {"action": "restore", "loadbalancer": "lb", "address": "192.168.0.1", "stable_seconds": 0}),
        ("elb_canary", {"action": "begin", **ROUTE, "pause_seconds": 99}),
        ("elb_service", {"spec": {"loadbalancer": "lb"}}),
        ("elb_ipgroup", {"name": "g", "ip_list": []}),
        ("elb_security_policy", {"name": "t", **MODERN}),
        *(
            (module, {"loadbalancer": "lb"} if module == "elb_service_info" else {})
            for module in MODULES
            if module.endswith("_info")
        ),
    ]
    build_service(cloud)
    for module, options in tasks:
        result, returns = cloud.run(module, **options), documented(module, "RETURN")
        assert result.keys() - {"changed", "diff"} == returns.keys() - {"error"}
        for name in result.keys() & {name for name, value in returns.items() if "contains" in value}:
            for item in result[name] if isinstance(result[name], list) else [result[name]]:
                assert item.keys() == returns[name]["contains"].keys()
    assert {module for module, _options in tasks} == MODULES.keys()


@pytest.fixture
def run_on_shop(cloud, sim, tmp_path):
    """Return a function that runs plays in the account that the examples assume."""
    for kind in ("loadbalancer", "certificate"):
        sim.change(kind, sim.one(kind, "demo")["id"], name="shop")
    for name in ("blue", "green"):
        members = [{"address": f"192.168.0.{number}", "protocol_port": 8080} for number in (11, 12)]
        cloud.run(
            "elb_pool", name=name, loadbalancer="shop", protocol="HTTP", health_monitor={"type": "TCP"}, members=members
        )
    for suffix, text in zip(("crt", "key"), key_pair().values(), strict=True):
        (tmp_path / f"shop.{suffix}").write_text(text)
    (tmp_path / "inventory").write_text("[web]\n192.168.0.11 ansible_connection=local\n")
    facts = {"subnet_id": sim.info["subnet_id"], "server_id": sim.info["server_ids"][0], "zone": sim.account.zones[0]}
    variables = {
        **facts,
        "elb_rolling_drain_seconds": 0,
        "elb_rolling_stable_seconds": 0,
        "elb_canary_pause_seconds": 0,
    }
    (tmp_path / "variables.yml").write_text(yaml.safe_dump(variables))
    return lambda plays, *options: run_playbook(
        tmp_path, plays, "-i", "inventory", "-e", "@variables.yml", *options, environment=key_environment(sim.info)
    )


@pytest.mark.slow
def test_the_modules_examples_run(run_on_shop):
    # A release needs the policy that other examples make.
    modules = sorted(MODULES, key=lambda module: (module == "elb_canary", module))
    tasks = [task for module in modules for task in documented(module, "EXAMPLES")]
    run = run_on_shop(play(tasks))
    writes = [task["name"] for task in tasks if any(key.startswith("elbkit") and "_info" not in key for key in task)]
    assert run.changed == [name for name in writes if "changes nothing" not in name]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(isinstance(block, list) for block in blocks(page))],
    ids=lambda page: page.name,
)
def test_the_playbooks_of_the_manual_run(run_on_shop, sim, page):
    if page.name == "releases.md":
        seed_policy(sim, "https", "api", "blue", [prefix("/api")])
    plays = [
        item
        for block in blocks(page)
        if isinstance(block, list)
        for item in (block if "hosts" in block[0] else play(block))
    ]
    assert run_on_shop(plays).changed


@pytest.mark.slow
def test_the_diff_in_the_readme_is_real(run_on_shop, cloud, sim):
    (playbook,) = blocks(PAGES[0])
    pool = playbook[0]["tasks"][0]["elbkit.cloud.elb_pool"]
    cloud.run("elb_pool", **{**pool, "members": pool["members"][:1]})
    seed_policy(sim, "https", "api", "blue", [prefix("/api")])
    printed = iter(run_on_shop(playbook, "--check", "--diff").output.splitlines())
    shown = PAGES[0].read_text().split("```diff\n")[1].split("```")[0].splitlines()
    assert [line for line in shown if line not in printed] == []


def test_links_between_pages_lead_somewhere():
    for page in [*PAGES, *CHECKOUT.glob("roles/*/README.md")]:
        for target, anchor in re.findall(r"\]\(([^):#]+)#?([^)]*)\)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
