"""The private parts of ansible-core: that they are still there, what happens without them, and who may use them.

If a test named ``test_installed_*`` fails on a new release of ansible-core, adapt ``_ansible_internals.py``.
"""

from __future__ import annotations

import ast
import importlib.util
import json
import subprocess
import sys
from types import SimpleNamespace
from unittest.mock import MagicMock

import ansible.template
import pytest
import yaml
from ansible.errors import AnsibleError
from ansible.parsing.dataloader import DataLoader
from ansible.parsing.vault import VaultLib, VaultSecret
from ansible.plugins.action import ActionBase
from ansible.template import Templar
from ansible_collections.elbkit.cloud.plugins.action import check_variables, elb_canary, elb_pool, elb_rolling
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import InvalidInput
from ansible_collections.elbkit.cloud.plugins.plugin_utils import _ansible_internals as internals
from ansible_collections.elbkit.cloud.plugins.plugin_utils._action import InProcessAction
from ansible_collections.elbkit.cloud.plugins.plugin_utils._check_file import CheckFile
from ansible_collections.elbkit.cloud.plugins.plugin_utils._unreachable import ROLE_BLOCK_MARKER, UnreachableCallback

from tests.collection_tree import CHECKOUT
from tests.support.playbooks import ansible_environment

CHANGED = "With this release of ansible-core, elbkit.cloud cannot "

# The installed ansible-core
#
# One dry run of a playbook calls each function from a real action, which stores the answers in files.

PROBE_ACTION = """
import json, pathlib, types
from ansible.plugins.action import ActionBase
from ansible_collections.elbkit.cloud.plugins.action.elb_canary import UNREACHABLE_CALLBACK
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import ElbError
from ansible_collections.elbkit.cloud.plugins.plugin_utils import _ansible_internals as internals
from ansible_collections.elbkit.cloud.plugins.plugin_utils._action import InProcessAction
from ansible_collections.elbkit.cloud.plugins.plugin_utils._check_file import CheckFile


class ActionModule(ActionBase):
    _supports_check_mode = True

    def run(self, tmp=None, task_vars=None):
        arguments = dict(self._task.args)
        if arguments.get("unreachable"):
            return {"unreachable": True, "msg": "pretended"}
        self.task_vars = task_vars
        try:
            answer = getattr(self, arguments["ask"])()
        except ElbError as error:
            answer = str(error)
        pathlib.Path(task_vars["playbook_dir"], self._task.name + ".json").write_text(json.dumps(answer))
        return {}

    def check_mode(self):
        keywords = internals.check_mode_keywords(self._task)
        return [self.task_vars["ansible_check_mode"], *(item if isinstance(item, bool) else None for item in keywords)]

    def environment(self):
        of_module_process = {}
        self._compute_environment_string(of_module_process)
        return [InProcessAction._task_environment(self), {key: str(value) for key, value in of_module_process.items()}]

    def strategy(self):
        return internals.strategy_and_serial(self._task)

    def tags(self):
        return sorted(internals.tags_of_role(self._task))

    def validated(self):
        return internals.variables_to_be_validated(self._task)

    def unreachable(self):
        return [UNREACHABLE_CALLBACK.is_active, UNREACHABLE_CALLBACK.events]

    def check_file(self):
        warnings = []
        check_file = CheckFile(self._task, self._loader, self._templar, self.task_vars["playbook_dir"])
        check_file.checked_path(self._task.name + ".yml", warnings)
        return "; ".join(map(str, warnings)) or "accepted"

    def vault(self):
        ciphertext = self._task.args["ciphertext"].encode()
        public_loader = types.SimpleNamespace(load=self._loader.load)
        private_loader = types.SimpleNamespace(_vault=self._loader._vault)
        return [internals.decrypt_vault(loader, ciphertext).hex() for loader in (private_loader, public_loader)]

    def templating(self):
        variables = internals.never_templated({"name": "{{ 6 * 7 }}"})
        return str(self._templar.template(variables["name"]))
"""
PLAINTEXT = "pässword".encode("utf-16")
# Each check file, and a part of the answer to it.
CHECK_FILES = {
    "valid": ([{"import_tasks": "more/empty.yml"}, {"include_role": {"name": "ends_itself"}}], "accepted"),
    "misspelt": ([{"block": [], "rescue": [{"debog": {}}]}], "debog"),
    "includes_file": ([{"include_tasks": {"file": "{{ 'misspelt' }}.yml"}}], "debog"),
    "includes_role": ([{"include_role": {"name": "broken"}, "when": "false"}], "debog"),
    "ends_play": ([{"meta": "end_play"}], "'meta: end_play' would end the release"),
    "missing_role": ([{"include_role": {"name": "gone"}}], "cannot be used"),
    "optional_role": ([{"include_role": {"name": "gone"}, "when": "false"}], "accepted"),
    "optional_dependency": ([{"include_role": {"name": "needs_gone"}, "when": "false"}], "accepted"),
    "quotes_ansible": ([{"include_role": {"name": "quotes_ansible"}, "when": "false"}], "cannot be used"),
}


def probe(name, ask=None, arguments=None, **keywords):
    return {"name": name, "probe": {"ask": ask or name, **(arguments or {})}, **keywords}


def unreachable_task(name, **keywords):
    return {"name": name, "probe": {"unreachable": True}, **keywords}


def probe_playbook():
    ciphertext = VaultLib().encrypt(PLAINTEXT, VaultSecret(b"vault")).decode()
    role_block = {
        "block": [unreachable_task("counted"), unreachable_task("ignored", ignore_unreachable=True)],
        "ignore_unreachable": True,
        "vars": {ROLE_BLOCK_MARKER: True},
    }
    tasks = [
        probe("strategy"),
        probe("templating"),
        probe("vault", arguments={"ciphertext": ciphertext}),
        probe("environment", environment={"B": "{{ 1 + 1 }}", "C": "{{ omit }}"}),
        probe("no_check_mode", "check_mode"),
        {"block": [probe("check_mode", check_mode=False)], "check_mode": True},
        {"import_role": {"name": "tagged", "tasks_from": "imported"}, "tags": ["a"]},
        {"block": [{"include_role": {"name": "tagged", "tasks_from": "included"}, "tags": ["a"]}], "tags": ["b"]},
        {"include_role": {"name": "tagged", "tasks_from": "applied", "apply": {"tags": ["a"]}}, "tags": ["always"]},
        {"include_role": {"name": "with_spec"}},
        *(probe(name, "check_file") for name in CHECK_FILES),
        role_block,
        probe("unreachable"),
    ]
    play = {"hosts": "localhost", "gather_facts": False, "serial": 1, "environment": {"A": "play", "B": "play"}}
    return [{**play, "tasks": tasks}]


@pytest.fixture(scope="module")
def answer(tmp_path_factory):
    """Return a function that gives the answer of the task with a name."""
    folder = tmp_path_factory.mktemp("probe")
    files = {
        "play.yml": probe_playbook(),
        "more/empty.yml": [],
        **{f"{name}.yml": tasks for name, (tasks, _expected) in CHECK_FILES.items()},
        **{f"roles/tagged/tasks/{name}.yml": [probe(name, "tags")] for name in ("imported", "included", "applied")},
        "roles/with_spec/meta/main.yml": {"dependencies": ["dependency"]},
        "roles/with_spec/meta/argument_specs.yml": {"argument_specs": {"main": {"options": {"size": {}}}}},
        "roles/with_spec/tasks/main.yml": [{"debug": {}}],
        "roles/dependency/tasks/main.yml": [probe("validated")],
        "roles/ends_itself/tasks/main.yml": [{"meta": "end_role"}],
        "roles/broken/tasks/main.yml": [{"include_tasks": "inner.yml"}],
        "roles/broken/tasks/inner.yml": [{"debog": {}}],
        "roles/needs_gone/meta/main.yml": {"dependencies": ["gone"]},
        "roles/quotes_ansible/tasks/main.yml": [{"debug": {}, "was not found": True}],
    }
    texts = {name: yaml.safe_dump(content) for name, content in files.items()}
    for name, text in {**texts, "action_plugins/probe.py": PROBE_ACTION, "password": "vault"}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    process = subprocess.run(
        [sys.executable, "-m", "ansible", "playbook", "--check", "--vault-password-file", "password", "play.yml"],
        env=ansible_environment(folder),
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    assert process.returncode == 0, process.stdout + process.stderr
    return lambda name: json.loads((folder / f"{name}.json").read_text())


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("strategy", ["linear", ["1"]]),
        ("templating", "{{ 6 * 7 }}"),
        ("vault", [PLAINTEXT.hex(), PLAINTEXT.hex()]),
        ("no_check_mode", [True, None, None]),
        ("check_mode", [True, False, True]),
        ("imported", ["a"]),
        ("included", ["a", "b"]),
        ("applied", ["a"]),
        ("validated", ["size"]),
        ("unreachable", [True, [{"host": "localhost", "task": "counted"}]]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_installed_ansible_has_the_private_part(answer, name, expected):
    assert answer(name) == expected


@pytest.mark.parametrize("name", CHECK_FILES)
def test_installed_ansible_parses_a_check_file(answer, name):
    assert CHECK_FILES[name][1] in answer(name)


def test_installed_ansible_gives_a_module_process_the_same_environment(answer):
    in_process, of_module_process = answer("environment")
    assert in_process == of_module_process
    assert (in_process["A"], in_process["B"]) == ("play", "2")


# The fallbacks
#
# A SimpleNamespace is a task of a future release: it has its keywords, and no private part.


def make_action(module, **keywords):
    action = module.ActionModule.__new__(module.ActionModule)
    action._task = SimpleNamespace(**keywords)
    action._loader = DataLoader()
    action._templar = Templar(loader=action._loader)
    action._connection = SimpleNamespace(transport="ssh")
    action._warnings = []
    return action


def hosts(*names):
    return dict.fromkeys(("ansible_play_batch", "ansible_play_hosts", "ansible_play_hosts_all"), names)


def test_the_file_loads_without_the_private_modules(monkeypatch):
    for name in list(sys.modules):
        if name.startswith(("ansible.playbook", "ansible.executor", "ansible.utils.unsafe_proxy")):
            monkeypatch.setitem(sys.modules, name, None)
    spec = importlib.util.spec_from_file_location(f"{internals.__name__}_copy", internals.__file__)
    copy = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, spec.name, copy)
    spec.loader.exec_module(copy)
    copy.register_callback(UnreachableCallback())


@pytest.mark.parametrize("private_parts", [{}, {"_vault": SimpleNamespace(decrypt=lambda: b"")}], ids=["gone", "other"])
def test_a_vault_is_decrypted_in_the_public_way(private_parts):
    loader = SimpleNamespace(load={'!vault "cipher\\ntext"': "plain"}.get, **private_parts)
    assert internals.decrypt_vault(loader, b"cipher\ntext") == b"plain"


def test_names_that_ansible_might_template_are_refused(monkeypatch):
    monkeypatch.delattr(ansible.template, "trust_as_template", raising=False)
    monkeypatch.setitem(sys.modules, "ansible.utils.unsafe_proxy", None)
    with pytest.raises(internals.InternalsChanged, match="run as templates"):
        internals.never_templated({"name": "{{ 1 }}"})


def test_a_dry_run_warns_if_it_cannot_read_check_mode():
    action = make_action(elb_pool)
    assert action._is_check_mode_forced({}) is False
    assert [str(warning).startswith(CHANGED) for warning in action._warnings] == [True]


@pytest.mark.parametrize(("run_tags", "runs"), [(["all"], True), (["deploy"], False), (["all", "deploy"], False)])
def test_a_drain_with_unknown_tags_fails_only_with_the_option_tags(monkeypatch, run_tags, runs):
    monkeypatch.setattr(InProcessAction, "run", lambda *_arguments: {"changed": True})
    action = make_action(elb_rolling, vars={elb_rolling.FOLLOWS_ROLE_TAGS: True})
    result = action.run(task_vars={"ansible_run_tags": run_tags})
    assert (result["changed"], result.get("failed", False), "skipped" in result) == (runs, not runs, False)


def test_the_variables_of_all_roles_are_checked_if_the_role_is_unknown(monkeypatch):
    def read(_self, name):
        checked.append(name)

    checked = []
    monkeypatch.setattr(ActionBase, "run", lambda *_arguments: {})
    monkeypatch.setattr(check_variables.Variables, "read", read)
    result = make_action(check_variables, args={}).run()
    assert {"elb_service_spec", "elb_canary_steps", "elb_rolling_pools", "elb_awx_credential_inputs"} <= set(checked)
    assert result["warnings"][0].startswith(CHANGED)


@pytest.mark.parametrize(("names", "is_refused"), [(["a"], False), (["a", "b"], True)])
def test_a_canary_with_an_unknown_strategy_is_refused_for_several_hosts(names, is_refused):
    parameters = make_action(elb_canary)._completed_parameters({"action": "begin", "check_tasks": ""}, hosts(*names))
    assert parameters.get("cause", "").startswith(CHANGED) is is_refused


def test_a_canary_warns_if_it_can_neither_parse_the_checks_nor_notice_unreachable_hosts(tmp_path):
    (tmp_path / "checks.yml").write_text("- ansible.builtin.ping:")
    action = make_action(elb_canary)
    task_vars = {**hosts("a"), "playbook_dir": str(tmp_path)}
    parameters = action._completed_parameters({"action": "begin", "check_tasks": "checks.yml"}, task_vars)
    assert parameters == {"action": "begin", "check_tasks": str(tmp_path / "checks.yml")}
    parsing, unreachable = map(str, action._warnings)
    assert parsing.startswith(f"{CHANGED}parse a task file")
    assert unreachable.startswith(f"{CHANGED}notice unreachable hosts")


@pytest.mark.parametrize("text", ["- a: [", "a: 1"])
def test_a_check_file_that_is_no_list_is_refused_without_the_private_parser(tmp_path, text):
    (tmp_path / "checks.yml").write_text(text)
    with pytest.raises(InvalidInput, match="cannot be used"):
        CheckFile(SimpleNamespace(), DataLoader(), None, str(tmp_path)).checked_path("checks.yml", [])


def test_only_a_changed_signature_counts_as_a_changed_parser():
    def crash(_play, _variable_manager, _loader):
        raise TypeError("from the user's file")

    def parse(function):
        include = SimpleNamespace(original=SimpleNamespace(get_block_list=function))
        internals.parse_included_role(MagicMock(), None, include)

    with pytest.raises(internals.InternalsChanged):
        parse(lambda: None)
    with pytest.raises(TypeError, match="user's file"):
        parse(crash)


def test_an_error_from_an_unknown_place_is_no_missing_role():
    with pytest.raises(AnsibleError) as caught:
        raise AnsibleError("the role 'gone' was not found")
    assert not internals.is_missing_role(caught.value)


def test_a_callback_that_cannot_be_registered_stays_inactive():
    from ansible.executor.task_queue_manager import TaskQueueManager

    class WithoutCallbacks(TaskQueueManager):
        def __init__(self, callback):
            internals.register_callback(callback)

    callback = UnreachableCallback()
    WithoutCallbacks(callback)
    assert not callback.is_active


@pytest.mark.parametrize(
    ("result", "event"),
    [
        (SimpleNamespace(), {"host": "a host", "task": ""}),
        (SimpleNamespace(task=SimpleNamespace(name="t"), host=SimpleNamespace(name="h")), {"host": "h", "task": "t"}),
    ],
    ids=["result", "task"],
)
def test_an_unreachable_host_counts_if_the_event_cannot_be_read(result, event):
    callback = UnreachableCallback()
    callback.v2_runner_on_unreachable(result)
    assert callback.events == [event]


def test_the_role_marks_its_block_around_the_checks():
    tasks = yaml.safe_load((CHECKOUT / "roles/elb_canary/tasks/elb_canary_checks.yml").read_text())
    assert [ROLE_BLOCK_MARKER in task["vars"] for task in tasks if "ignore_unreachable" in task] == [True]


# Only one file uses private parts

PUBLIC_MODULES = (
    "ansible.constants",
    "ansible.errors",
    "ansible.module_utils",
    "ansible.parsing.dataloader",
    "ansible.plugins",
    "ansible.template",
    "ansible.utils.display",
)
# The attributes with an underscore that Ansible offers to the authors of action and inventory plugins.
PUBLIC_ON_SELF = {
    *("_task", "_templar", "_loader", "_connection", "_display", "_execute_module"),
    *("_cache", "_read_config_data", "_compose", "_set_composite_vars"),
    *("_add_host_to_composed_groups", "_add_host_to_keyed_groups"),
}
TASK_KEYWORDS = {"args", "async_val", "check_mode", "diff", "environment", "module_defaults", "no_log", "vars"}
# These names are private in any place, also in a string for getattr.
PRIVATE_NAMES = {
    *("get_ds", "get_play", "get_dep_chain", "get_task_blocks", "get_block_list", "get_variable_manager"),
    *("statically_loaded", "_parent", "_get_parent_attribute", "_role_path", "_tags", "_raw_params", "_vault"),
    *("_callback_plugins", "_init_callback_methods", "_compute_environment_string", "f_back", "f_locals"),
}
CONTROLLER_FILES = [
    path
    for folder in ("action", "plugin_utils", "inventory", "filter")
    for path in sorted((CHECKOUT / "plugins" / folder).rglob("*.py"))
]


def defined_names(tree):
    """Yield the methods and attributes that our own code defines."""
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self":
            yield node.attr
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id


def is_private_module(name):
    is_public = f"{name}.".startswith(tuple(f"{module}." for module in PUBLIC_MODULES)) and "._" not in name
    return name.partition(".")[0] == "ansible" and not is_public


def is_private_attribute(node, our_names):
    owner = ast.unparse(node.value)
    if node.attr in PRIVATE_NAMES:
        return True
    if owner == "self._task":
        return node.attr not in TASK_KEYWORDS
    if not node.attr.startswith("_") or node.attr.startswith("__") or node.attr in ("_replace", "_asdict"):
        return False
    if owner in ("self", "super()"):
        return node.attr not in our_names | PUBLIC_ON_SELF
    return node.attr not in our_names - PUBLIC_ON_SELF


def private_uses(tree, our_names):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            is_private = any(is_private_module(alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            is_private = not node.level and any(is_private_module(f"{node.module}.{item.name}") for item in node.names)
        elif isinstance(node, ast.Attribute):
            is_private = is_private_attribute(node, our_names)
        else:
            is_private = isinstance(node, ast.Constant) and node.value in PRIVATE_NAMES
        if is_private:
            yield ast.unparse(node)


def test_no_other_file_uses_a_private_part():
    trees = {path: ast.parse(path.read_text()) for path in CONTROLLER_FILES if path.name != "_ansible_internals.py"}
    our_names = {name for tree in trees.values() for name in defined_names(tree)}
    assert [f"{path.name}: {use}" for path, tree in trees.items() for use in private_uses(tree, our_names)] == []


@pytest.mark.parametrize(
    "code",
    [
        "from ansible.playbook.task import Task",
        "from ansible import context",
        "import ansible.module_utils._internal",
        "self._task.get_search_path()",
        "self._connection._shell",
        "self._make_tmp_path()",
        "result._task",
        "task.get_ds()",
        "getattr(loader, '_vault')",
    ],
)
def test_the_search_finds_a_private_part(code):
    assert list(private_uses(ast.parse(code), {"_task"}))
