"""A problem names the option that it is about, and keeps the ids of its resources."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._problems import (
    Code,
    Problem,
    Problems,
    merge_repeated,
    under,
)


@pytest.mark.parametrize(
    ("parent", "path", "message"),
    [
        ("pools[0]", "name", "pools[0].name: Wrong."),
        ("pools[0].", "name", "pools[0].name: Wrong."),
        ("pools[0].", "", "pools[0]: Wrong."),
        ("rules", "[1].type", "rules[1].type: Wrong."),
        ("", "name", "name: Wrong."),
        ("", "", "Wrong."),
    ],
)
def test_a_path_inside_another_option(parent, path, message):
    (problem,) = under(parent, [Problem(Code.CONFLICT, path, "Wrong.", ("a",))])
    assert (str(problem), problem.code, problem.ids) == (message, Code.CONFLICT, ("a",))


def test_a_repeated_message_is_shown_once_and_keeps_all_ids():
    problems = [
        Problem(Code.IN_USE, "pool", "In use.", ("a", "b")),
        Problem(Code.IN_USE, "listener", "In use.", ("x",)),
        Problem(Code.IN_USE, "pool", "In use.", ("b", "c")),
    ]
    merged = [(str(problem), problem.ids) for problem in merge_repeated(problems)]
    assert merged == [("pool: In use.", ("a", "b", "c")), ("listener: In use.", ("x",))]


def test_only_a_disputed_problem_becomes_a_warning():
    problems = Problems()
    problems.add([Problem(Code.DISPUTED, "a", "Unclear."), Problem(Code.UNSUPPORTED, "b", "No.")], "pools[0].")
    assert list(map(str, problems.warnings)) == ["pools[0].a: Unclear. The cloud decides whether to accept it."]
    assert list(map(str, problems.errors)) == ["pools[0].b: No."]
