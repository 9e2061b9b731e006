# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Every use of ansible-core's private parts in the plugins that run on the controller.

Any release of ansible-core may change these parts. So each function says why there is no public way, and what happens
when its part has changed. The imports are inside the functions, so that a missing module cannot stop a plugin from
loading.

``tests/unit/plugin_utils/test_ansible_internals.py`` tests each function against the installed ansible-core, and tests
each fallback. It also checks that no other file uses a private part.
"""

from __future__ import annotations

import contextlib
import inspect
import json
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ansible.errors import AnsibleError
from ansible.parsing.dataloader import DataLoader
from ansible.plugins.callback import CallbackBase

from ..module_utils._errors import ElbError
from ..module_utils._problems import Code, Problem

# One of Ansible's playbook objects. Other files read only its keywords, such as ``args`` and ``check_mode``.
AnsibleTask = Any

# Python raises one of these when a module, an attribute, a signature or the shape of a value has changed.
SIGNS_OF_CHANGE = (ImportError, AttributeError, TypeError, LookupError, ValueError)
ROLE_VALIDATION_ACTION = "ansible.builtin.validate_argument_spec"


class InternalsChanged(ElbError):
    """A private part of ansible-core is missing or different. Unless the caller has a fallback, the task fails."""

    def __init__(self, purpose: str) -> None:
        text = f"With this release of ansible-core, elbkit.cloud cannot {purpose}. Update the collection."
        super().__init__(Problem(Code.LOCAL_FAILURE, "", text))

    def as_warning(self, consequence: str) -> Problem:
        """Return the warning for a caller that goes on with a fallback."""
        return Problem(Code.NOT_VERIFIED, "", f"{self} {consequence}")


@contextlib.contextmanager
def _needed_to(purpose: str) -> Iterator[None]:
    """Raise InternalsChanged if the block finds that a private part has changed."""
    try:
        yield
    except SIGNS_OF_CHANGE as error:
        raise InternalsChanged(purpose) from error


def _call_with_user_data(purpose: str, function: Callable[..., Any], *arguments: object, **options: object) -> Any:
    """Call a private function that parses what the user wrote.

    Only a changed signature raises InternalsChanged. A TypeError from inside the function may come from a broken file,
    and such a file must be refused.
    """
    with _needed_to(purpose):
        inspect.signature(function).bind(*arguments, **options)
    return function(*arguments, **options)


# Vault and templates


def decrypt_vault(loader: DataLoader, ciphertext: bytes) -> bytes:
    """Decrypt with the vault passwords of this run. Raise AnsibleError if no password fits.

    The public way is to load a YAML value with the tag ``!vault``. But ansible-core 2.22 then masks the value in all
    output, also if the value is only a region or a project's name.

    Fallback: the public way. It is safe, because it only masks more of the output.
    """
    decrypt = getattr(getattr(loader, "_vault", None), "decrypt", None)
    with contextlib.suppress(TypeError):
        if decrypt:
            return bytes(decrypt(ciphertext))
    value = loader.load(f"!vault {json.dumps(ciphertext.decode(errors='replace'))}")
    # Ansible has escaped the bytes that are not UTF-8.
    return str(value).encode(errors="surrogateescape")


def never_templated(variables: Mapping[str, object]) -> dict[str, Any]:
    """Return the variables in a form that Ansible does not template. A name from the cloud may contain ``{{``.

    From ansible-core 2.19 on, text is templated only if it is marked as trusted. Older releases template all text that
    is not marked as unsafe, and the function that marks it is due to be deprecated.

    No fallback: whoever can name a resource could run code on the controller.
    """
    with _needed_to("keep names from the cloud from being run as templates"):
        import ansible.template

        if hasattr(ansible.template, "trust_as_template"):
            return dict(variables)

        from ansible.utils.unsafe_proxy import wrap_var

        return dict(wrap_var(dict(variables)))


# The task's place in its play


def check_mode_keywords(task: AnsibleTask) -> list[object]:
    """Return the keyword ``check_mode`` as the user wrote it: first on the task, then on the task's parents.

    A keyword that is not set is returned as a value that is not a boolean.
    The public ``task.check_mode`` is also true if only the command line has ``--check``.

    Fallback: ``InProcessAction`` warns, and assumes that the real run would write.
    """
    with _needed_to("read the keyword check_mode"):
        written_task = task.get_ds() or {}
        return [written_task.get("check_mode"), task._get_parent_attribute("check_mode", omit=True)]


def strategy_and_serial(task: AnsibleTask) -> tuple[str, list[str]]:
    """Return the keywords ``strategy`` and ``serial`` of the task's play. No variable holds them.

    Fallback: the action ``elb_canary`` refuses a play with several hosts.
    """
    with _needed_to("read the strategy of the play"):
        play = task.get_play()
        return str(play.strategy), [str(batch_size) for batch_size in play.serial]


def tags_of_role(task: AnsibleTask) -> set[str]:
    """Return the tags that the user has given to the task's role, directly or through a block or the play.

    The public ``task.tags`` mixes these with the task's own tags, and does not include the tags of ``include_role``.

    Fallback: the action ``elb_rolling`` runs if there is no ``--tags``, and fails otherwise.
    """
    with _needed_to("tell whether --tags selects the role"):
        from ansible.playbook.role_include import IncludeRole

        block = task._parent
        inherited_tags = block._get_parent_attribute("tags")
        tags = set(inherited_tags) if isinstance(inherited_tags, list) else set()

        while block._parent and not isinstance(block._parent, IncludeRole):
            block = block._parent
        include = block._parent
        # The tags of import_role are among the inherited tags.
        if not include or include.statically_loaded:
            return tags

        include_tags = set(include.tags)
        # ``block`` is now the direct child of include_role. It has the keywords of ``apply``.
        if isinstance(block._tags, list) and block._tags:
            # Here "always" only makes Ansible include the role. The tags of ``apply`` select the role's tasks.
            include_tags.discard("always")
        return tags | include_tags


def variables_to_be_validated(task: AnsibleTask) -> list[str]:
    """Return the variables that Ansible is about to validate for the role that depends on the task's role.

    Ansible puts a validation task before that role's first task. No variable says which entry point of the role is in
    use, or which parameters the role has got. Only the validation task knows both.

    Fallback: the action ``check_variables`` warns, and checks the variables of all roles of the collection.
    """
    with _needed_to("tell which variables Ansible validates for a role"):
        # The last role of the chain is the task's own role.
        dependent_role = task.get_dep_chain()[-2]
        first_task = dependent_role.get_task_blocks()[0].block[0]
        if getattr(first_task, "action", "") != ROLE_VALIDATION_ACTION:
            return []
        return list({**first_task.args["argument_spec"], **first_task.args["provided_arguments"]})


# Callbacks


def register_callback(callback: CallbackBase) -> None:
    """Add a callback to the running play. This works only in the controller's main process.

    The public way is the user's setting ``callbacks_enabled``, which a collection cannot change. No public object leads
    to the list of callbacks, so this function searches the call stack for the list's owner.

    Fallback: the callback gets no events. The role ``elb_canary`` then does not ignore unreachable hosts, and warns.
    """
    with contextlib.suppress(*SIGNS_OF_CHANGE):
        from ansible.executor.task_queue_manager import TaskQueueManager

        for frame, _line_number in traceback.walk_stack(inspect.currentframe()):
            owner = frame.f_locals.get("self")
            if isinstance(owner, TaskQueueManager):
                # From ansible-core 2.19 on, a callback gets only the events that this method has found a handler for.
                if hasattr(callback, "_init_callback_methods"):
                    callback._init_callback_methods()
                owner._callback_plugins.append(callback)
                return


def task_and_host_name(result: Any) -> tuple[AnsibleTask, str]:
    """Return the task and the host of a result that a callback has got. Both are private before ansible-core 2.19.

    Fallback: ``UnreachableCallback`` counts the event without the names.
    """
    with _needed_to("read the result of a task"):
        if hasattr(result, "task"):
            return result.task, result.host.name
        return result._task, result._host.name


def setter_of_keyword(task: AnsibleTask, keyword: str) -> Mapping[str, Any] | None:
    """Return the nearest task, block or import that sets a keyword for the task, as it is written in its file.

    The task's public attribute has only the keyword's value, and does not say who has set it.

    Fallback: ``UnreachableCallback`` counts the host as unreachable, so the canary is rolled back.
    """
    with _needed_to(f"tell where the keyword {keyword} is set"):
        current = task
        while current:
            written = current.get_ds()
            # The keywords of an include do not reach the included tasks.
            is_inherited = getattr(current, "statically_loaded", True)
            if isinstance(written, Mapping) and keyword in written and is_inherited:
                return written
            current = current._parent
        return None


# Parsing task files
#
# The only public way to parse tasks is to run them. Ansible then ends the whole run at a file that it cannot parse.
# Fallback: the action ``elb_canary`` warns that it has not checked the file.

PARSE_TASKS = "parse a task file in advance"


@dataclass(frozen=True)
class ParsedTask:
    """A task that Ansible has parsed and not run."""

    # The module's name, such as ``ansible.builtin.meta``.
    action: str
    arguments: Mapping[str, Any]
    # The argument without a name, such as the file of ``include_tasks``. It may be a template.
    free_form: object
    has_condition: bool
    # Both are false for import_role and import_tasks, because the parser has replaced imports by their tasks.
    includes_role: bool
    includes_file: bool
    # Ansible's own object, for ``parse_included_role``.
    original: AnsibleTask


def read_task_file(loader: DataLoader, path: str) -> object:
    """Return the YAML of a task file. From ansible-core 2.19 on, its templates work only if they are trusted."""
    load: Callable[..., object] = loader.load_from_file
    if "trusted_as_template" in inspect.signature(load).parameters:
        return load(path, trusted_as_template=True)
    return load(path)


def parse_tasks(task: AnsibleTask, loader: DataLoader, path: str, content: list[object]) -> list[ParsedTask]:
    """Parse the content of a file as if the role of ``task`` included it. Raise AnsibleError if it is not valid."""
    with _needed_to(PARSE_TASKS):
        from ansible.playbook.helpers import load_list_of_blocks
        from ansible.playbook.task_include import TaskInclude

        play = task.get_play()
        context = {"role": task._role, "variable_manager": task.get_variable_manager(), "loader": loader}
        # Ansible looks for relative imports in the folder of the file that the parent includes.
        include = TaskInclude.load({"ansible.builtin.include_tasks": {"file": path}}, block=task._parent, **context)
    blocks = _call_with_user_data(PARSE_TASKS, load_list_of_blocks, content, play=play, parent_block=include, **context)
    with _needed_to(PARSE_TASKS):
        return list(_tasks_in(blocks))


def parse_included_role(task: AnsibleTask, loader: DataLoader, include: ParsedTask) -> tuple[list[ParsedTask], str]:
    """Return the tasks and the folder of an included role. Raise AnsibleError if the role is missing or not valid."""
    with _needed_to(PARSE_TASKS):
        load_role = include.original.get_block_list
        play = task.get_play()
        variable_manager = task.get_variable_manager()
    blocks_and_handlers = _call_with_user_data(PARSE_TASKS, load_role, play, variable_manager, loader)
    with _needed_to(PARSE_TASKS):
        return list(_tasks_in(blocks_and_handlers[0])), str(include.original._role_path)


def is_missing_role(error: AnsibleError) -> bool:
    """Tell whether an error says that a role is not installed. The role may be a dependency of the included role.

    This error has no class of its own. Its wording differs between releases, and other errors may quote the same words
    from the user's file. So this function looks at which of Ansible's functions has raised the error.

    Fallback: false, so the check file is refused.
    """
    cause: BaseException | None = error
    while cause:
        function_names = [frame.f_code.co_name for frame, _line_number in traceback.walk_tb(cause.__traceback__)]
        if function_names[-1:] == ["_load_role_path"]:
            return True
        cause = cause.__cause__ or cause.__context__
    return False


def _tasks_in(blocks_and_tasks: Iterable[Any]) -> Iterator[ParsedTask]:
    from ansible.playbook.block import Block
    from ansible.playbook.role_include import IncludeRole
    from ansible.playbook.task_include import TaskInclude

    for item in blocks_and_tasks:
        if isinstance(item, Block):
            yield from _tasks_in([*item.block, *item.rescue, *item.always])
            continue
        includes_role = isinstance(item, IncludeRole)
        yield ParsedTask(
            action=item.action,
            arguments=item.args,
            free_form=item.args.get("_raw_params", ""),
            has_condition=bool(item.when),
            includes_role=includes_role,
            includes_file=isinstance(item, TaskInclude) and not includes_role,
            original=item,
        )
