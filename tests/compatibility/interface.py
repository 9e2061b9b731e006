"""Lists what playbooks can rely on, from a checkout's documentation and files.

At a release: ``python -m tests.compatibility.interface > tests/compatibility/VERSION.txt``
"""

from __future__ import annotations

import ast
import re
import sys
from pathlib import Path

import yaml

# The variables that the role sets for its own tasks.
PRIVATE_VARIABLE = re.compile("elb_service_(?!(spec|state|result)$)|elb_options_from|elb_saves_undo|elb_applies_undo")


def _constant(path, name):
    nodes = (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Assign))
    return next((yaml.safe_load(node.value.value) for node in nodes if getattr(node.targets[0], "id", "") == name), {})


def _names(items, nested, above=""):
    for name, item in (items or {}).items():
        yield above + name
        for alias in item.get("aliases", ()):
            yield from (above + alias, f"{above}{alias} = {name}")
        yield from _names(item.get(nested), nested, f"{above}{name}.")


def _plugin(path):
    title, documentation = f"{path.parent.name} {path.stem}", _constant(path, "DOCUMENTATION")
    fragments = [
        name.rpartition(".")[2]
        for name in documentation.get("extends_documentation_fragment", ())
        if name.startswith("elbkit.")
    ]
    yield title
    yield from (f"{title} fragment {name}" for name in fragments)
    yield from (f"{title} option {name}" for name in _names(documentation.get("options"), "suboptions"))
    yield from (f"{title} return {name}" for name in _names(_constant(path, "RETURN"), "contains"))


def _with_its_tasks(path, folder):
    text = path.read_text()
    imported = re.findall(r"(?:tasks_from|import_tasks): (\w+)", text)
    return text + "".join(_with_its_tasks(folder / f"{name}.yml", folder) for name in imported)


def _public(folder):
    return [path for path in folder.glob("*.py") if path.stem != "check_variables"]


def interface(root):
    """Return the lines."""
    lines = set()
    for kind in ("modules", "filter", "inventory", "doc_fragments"):
        lines.update(line for path in _public(root / "plugins" / kind) for line in _plugin(path))
    for role in (root / "roles").glob("elb_*"):
        specs = yaml.safe_load((role / "meta" / "argument_specs.yml").read_text())["argument_specs"]
        lines.update(f"role {role.name} {name}" for spec in specs.values() for name in spec["options"])
    for playbook in (root / "playbooks").glob("*.yml"):
        lines.add(f"playbook {playbook.stem}")
        names = re.findall(r"(?<![.\w])elb_\w+", _with_its_tasks(playbook, root / "roles" / "elb_service" / "tasks"))
        lines.update(f"playbook {playbook.stem} {name}" for name in names if not PRIVATE_VARIABLE.match(name))
    groups = yaml.safe_load((root / "meta" / "runtime.yml").read_text())["action_groups"]
    return lines | {f"group {group} {module}" for group, modules in groups.items() for module in modules}


if __name__ == "__main__":
    print("\n".join(sorted(interface(Path(sys.argv[1] if sys.argv[1:] else ".")))))
