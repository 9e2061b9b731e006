# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Load a task file as Ansible later will. One that it cannot parse would end the run at once, past any rescue."""

from __future__ import annotations

import inspect
import os
from collections.abc import Container, Iterable, Iterator
from typing import Any

from ansible.errors import AnsibleError
from ansible.playbook.block import Block
from ansible.playbook.helpers import load_list_of_blocks
from ansible.playbook.role_include import IncludeRole
from ansible.playbook.task import Task
from ansible.playbook.task_include import TaskInclude

from ..module_utils._errors import InvalidInput
from ..module_utils._releases.release import gist

ENDINGS = frozenset(("end_play", "end_host", "end_batch", "end_role"))


class CheckFile:
    """``task`` is one of the role that includes the file."""

    def __init__(self, task: Task, loader: Any, templar: Any, playbook_dir: str) -> None:
        self._task = task
        self._loader = loader
        self._templar = templar
        self._playbook_dir = playbook_dir
        self._seen: set[str] = set()

    def checked(self, name: str) -> str:
        """Return the file's path."""
        path = _first_file([os.path.join(self._playbook_dir, name), os.path.realpath(name)])
        if not path:
            raise InvalidInput(
                [f"check_tasks: there is no file {name!r} beside the playbook or in the working directory"]
            )
        try:
            self._check(self._load(path), [os.path.dirname(path)])
        except (AnsibleError, OSError, UnicodeError) as error:
            raise InvalidInput(
                [f"check_tasks: {name!r} cannot be used: {gist(getattr(error, 'message', error))}"]
            ) from None
        return path

    def _load(self, path: str) -> list[Block]:
        self._seen.add(path)
        load, task = self._loader.load_from_file, self._task
        trust = {"trusted_as_template": True} if "trusted_as_template" in inspect.signature(load).parameters else {}
        data = load(path, **trust) or []
        if not isinstance(data, list):
            raise AnsibleError(f"{os.path.basename(path)} must hold a list of tasks")
        context: dict[str, Any] = {
            "role": task._role,
            "variable_manager": task.get_variable_manager(),
            "loader": self._loader,
        }
        # Relative imports are looked for beside the file that this names.
        include = TaskInclude.load({"ansible.builtin.include_tasks": {"file": path}}, block=task._parent, **context)
        return list(load_list_of_blocks(data, play=task.get_play(), parent_block=include, **context))

    def _check(self, blocks: Iterable[Block], folders: list[str], endings: Container[str] = ENDINGS) -> None:
        """``folders`` are those of the files and roles on the way here, the nearest first."""
        for task in _tasks(blocks):
            if task.action.rpartition(".")[2] == "meta" and (ending := self._target(task)) in endings:
                raise AnsibleError(f"meta {ending} would end the release without a verdict; fail instead")
            if isinstance(task, IncludeRole):
                self._check_role(task, folders)
            elif isinstance(task, TaskInclude) and (target := self._target(task)):
                # One that is not found fails its task, which can be rescued.
                bases = (*folders, self._playbook_dir)
                path = _first_file(os.path.join(base, sub, target) for base in bases for sub in ("tasks", ""))
                if path and path not in self._seen:
                    self._check(self._load(path), [os.path.dirname(path), *folders], endings)

    def _check_role(self, include: IncludeRole, folders: list[str]) -> None:
        arguments = repr(sorted(include.args.items()))
        if "{{" in arguments or arguments in self._seen:
            return
        self._seen.add(arguments)
        try:
            blocks = include.get_block_list(self._task.get_play(), self._task.get_variable_manager(), self._loader)[0]
        except AnsibleError as error:
            if include.when and "was not found" in str(error):
                return
            raise
        self._check(blocks, [str(include._role_path), *folders], ENDINGS - {"end_role"})

    def _target(self, task: Task) -> str:
        """Return an empty string for what only the run can tell. It runs lookups, so it is not for a check's own."""
        try:
            return str(self._templar.template(task.args.get("_raw_params", "")))
        except AnsibleError:
            return ""


def _first_file(paths: Iterable[str]) -> str:
    return next((os.path.normpath(path) for path in paths if os.path.isfile(path)), "")


def _tasks(items: Iterable[Any]) -> Iterator[Any]:
    for item in items:
        if isinstance(item, Block):
            yield from _tasks([*item.block, *item.rescue, *item.always])
        else:
            yield item
