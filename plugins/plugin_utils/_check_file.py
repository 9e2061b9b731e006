# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Validate the file of ``check_tasks`` before a canary release changes any weight.

That file has the user's "checks": Ansible tasks that test the service after each step of the release.
A file that Ansible cannot parse ends the run at once, and no ``rescue`` runs. The traffic would then stay divided
between the old and the new pool.
"""

from __future__ import annotations

import os
from collections.abc import Iterable

from ansible.errors import AnsibleError
from ansible.parsing.dataloader import DataLoader
from ansible.template import Templar

from ..module_utils._errors import InvalidInput, as_sentence
from ..module_utils._problems import Code, Problem
from ..module_utils._releases.release import short_ansible_message
from ._ansible_internals import (
    AnsibleTask,
    InternalsChanged,
    ParsedTask,
    is_missing_role,
    parse_included_role,
    parse_tasks,
    read_task_file,
)

# These actions of ansible.builtin.meta would skip the rest of the role elb_canary.
ENDS_RELEASE = frozenset(("end_play", "end_host", "end_batch", "end_role"))
# In a role that the checks include, end_role ends only that role.
ENDS_RELEASE_FROM_OTHER_ROLE = ENDS_RELEASE - {"end_role"}


class CheckFile:
    """Parses the file of the option ``check_tasks``, and the files and roles that it includes."""

    def __init__(self, task: AnsibleTask, loader: DataLoader, templar: Templar, playbook_dir: str) -> None:
        # A task of the role that will include the file.
        self._task = task
        self._loader = loader
        self._templar = templar
        self._playbook_dir = playbook_dir
        # The paths of the files, and the arguments of each include_role, that are already validated.
        self._seen: set[str] = set()

    def checked_path(self, name: str, warnings: list[Problem]) -> str:
        """Return the file's path. Raise InvalidInput if the file is missing or cannot be used."""
        path = _first_file([os.path.join(self._playbook_dir, name), os.path.realpath(name)])
        if not path:
            text = f"There is no file {name!r} in the playbook's directory or in the working directory."
            raise InvalidInput(Problem(Code.NOT_FOUND, "check_tasks", text))
        try:
            self._validate_file(path, folders=[], forbidden_meta=ENDS_RELEASE)
        except (AnsibleError, OSError, UnicodeError) as error:
            cause = short_ansible_message(getattr(error, "message", error))
            text = f"The file {name!r} cannot be used: {as_sentence(cause)}"
            raise InvalidInput(Problem(Code.INVALID_VALUE, "check_tasks", text)) from None
        except InternalsChanged as error:
            consequence = f"If {name!r} has a mistake or ends the play, the traffic stays split without a rollback."
            warnings.append(error.as_warning(consequence))
        return path

    def _validate_file(self, path: str, folders: list[str], forbidden_meta: frozenset[str]) -> None:
        """``folders`` has the folders of the files and roles that include this file, the nearest first."""
        self._seen.add(path)
        content = read_task_file(self._loader, path) or []
        if not isinstance(content, list):
            raise AnsibleError(f"{os.path.basename(path)} must contain a list of tasks.")
        tasks = parse_tasks(self._task, self._loader, path, content)
        self._validate_tasks(tasks, [os.path.dirname(path), *folders], forbidden_meta)

    def _validate_tasks(self, tasks: list[ParsedTask], folders: list[str], forbidden_meta: frozenset[str]) -> None:
        for task in tasks:
            if task.action.rpartition(".")[2] == "meta":
                meta_action = self._templated_free_form(task)
                if meta_action in forbidden_meta:
                    raise AnsibleError(
                        f"The task 'meta: {meta_action}' would end the release without a result of the checks. "
                        "Use a task that fails instead."
                    )
            elif task.includes_role:
                self._validate_included_role(task, folders)
            elif task.includes_file:
                path = self._included_path(task, folders)
                # A missing file only fails the include, and the role rescues that failure.
                if path and path not in self._seen:
                    self._validate_file(path, folders, forbidden_meta)

    def _included_path(self, include: ParsedTask, folders: list[str]) -> str:
        """Return the path of an included file, or an empty string if the file is not found."""
        name = self._templated_free_form(include)
        if not name:
            return ""
        candidates = []
        for folder in (*folders, self._playbook_dir):
            candidates.append(os.path.join(folder, "tasks", name))
            candidates.append(os.path.join(folder, name))
        return _first_file(candidates)

    def _validate_included_role(self, include: ParsedTask, folders: list[str]) -> None:
        arguments = repr(sorted(include.arguments.items()))
        if "{{" in arguments or arguments in self._seen:
            return
        self._seen.add(arguments)
        try:
            tasks, role_folder = parse_included_role(self._task, self._loader, include)
        except AnsibleError as error:
            # The condition may be there because the role is optional.
            if include.has_condition and is_missing_role(error):
                return
            raise
        self._validate_tasks(tasks, [role_folder, *folders], ENDS_RELEASE_FROM_OTHER_ROLE)

    def _templated_free_form(self, task: ParsedTask) -> str:
        """Return the file of an include or the action of ``meta``. It is empty if its template cannot be filled yet.

        Templating runs lookups, which may have side effects. So do not call this method for other tasks.
        """
        try:
            return str(self._templar.template(task.free_form))
        except AnsibleError:
            return ""


def _first_file(paths: Iterable[str]) -> str:
    """Return the first path that is a file, or an empty string."""
    for path in paths:
        if os.path.isfile(path):
            return os.path.normpath(path)
    return ""
