"""What a task decides from its arguments alone."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._dialect import Dialect
from ansible_collections.elbkit.cloud.plugins.module_utils._engine.task import Task
from ansible_collections.elbkit.cloud.plugins.module_utils._problems import Code
from ansible_collections.elbkit.cloud.plugins.module_utils._schema.options import OptionParser

IN_SPEC = "pools[0]."


def task_with(option_prefix="", **arguments):
    return Task(arguments, OptionParser(Dialect("v3")), option_prefix)


def test_a_task_with_a_prefix_is_in_a_spec():
    assert task_with(IN_SPEC, name="web").is_in_spec
    assert not task_with(name="web").is_in_spec


@pytest.mark.parametrize(
    ("option_prefix", "arguments", "is_torn_down", "wanted", "expected"),
    [
        (IN_SPEC, {"id": "1"}, False, {"protected": False}, True),
        ("", {"id": "1"}, False, {"protected": False}, False),
        (IN_SPEC, {"name": "web"}, False, {"protected": False}, False),
        (IN_SPEC, {"id": "1"}, True, {"protected": False}, False),
        (IN_SPEC, {"id": "1"}, False, {}, False),
    ],
)
def test_only_an_entry_that_asks_by_id_turns_a_protection_off(option_prefix, arguments, is_torn_down, wanted, expected):
    task = task_with(option_prefix, state="absent", **arguments)
    task.is_torn_down = is_torn_down

    assert task.may_disable_protection("protected", wanted) is expected


def test_a_renamed_resource_is_the_only_one_that_the_export_does_not_list():
    listed = [{"id": "1", "name": "api"}, {"id": "2", "name": ""}]
    unlisted = [{"id": "3", "name": "web-2"}, {"id": "4", "name": "web-3"}]
    task = task_with(IN_SPEC, name="web")
    task.exported_references = {"web", "api", "2"}

    assert task.find_renamed(lambda: listed + unlisted[:1], lambda _record: True) == unlisted[0]
    assert task.find_renamed(lambda: listed + unlisted, lambda _record: True) is None
    assert task.find_renamed(lambda: listed + unlisted, lambda record: record["id"] == "4") == unlisted[1]


def test_outside_an_export_nothing_is_listed_to_find_a_renamed_resource():
    assert task_with(name="web").find_renamed(pytest.fail, pytest.fail) is None


def test_require_identity():
    parser = OptionParser(Dialect("v3"))

    task_with(IN_SPEC, id="1").require_identity(parser)
    task_with(IN_SPEC).require_identity(parser)

    assert [(error.code, error.path) for error in parser.errors] == [(Code.MISSING_OPTION, "pools[0].name")]
