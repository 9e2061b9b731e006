"""What a spec derives from the declarations of the project-wide resources."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._dialect import Dialect
from ansible_collections.elbkit.cloud.plugins.module_utils._problems import Code
from ansible_collections.elbkit.cloud.plugins.module_utils._resources.kinds import PROJECT_WIDE
from ansible_collections.elbkit.cloud.plugins.module_utils._schema.arguments import ArgumentChecker
from ansible_collections.elbkit.cloud.plugins.module_utils._schema.options import OptionParser
from ansible_collections.elbkit.cloud.plugins.module_utils._service.apply import RESULT_SECTIONS
from ansible_collections.elbkit.cloud.plugins.module_utils._service.spec import PROJECT_TASKS, SPEC_OPTIONS, Spec


def parse(teardown=False, **sections):
    parser = OptionParser(Dialect("v3"))
    spec = Spec(ArgumentChecker().checked(SPEC_OPTIONS, {"loadbalancer": "demo", **sections}), teardown, parser)
    return spec, parser.errors


def test_each_project_wide_kind_has_its_task_registered():
    assert {task.returns for task in PROJECT_TASKS} == PROJECT_WIDE.keys()


def test_the_released_result_keys_keep_their_order():
    released = ["ipgroups", "security_policies", "certificates", "pools", "listeners"]
    assert [section for section in RESULT_SECTIONS if section in released] == released


def test_ansible_knows_that_a_private_key_is_secret():
    assert SPEC_OPTIONS["certificates"]["options"]["private_key"]["no_log"]


@pytest.mark.parametrize(
    ("section", "options", "is_deleted"),
    [
        ("ipgroups", {}, False),
        ("ipgroups", {"ip_list": []}, True),
        ("security_policies", {"protocols": ["TLSv1.2"]}, True),
        ("security_policies", {"ciphers": ["AES128-SHA"]}, False),
        ("certificates", {"description": "adopted"}, False),
    ],
)
def test_a_teardown_deletes_only_what_the_spec_defines(section, options, is_deleted):
    spec, errors = parse(teardown=True, **{section: [{"name": "one", **options}]})
    assert errors == []
    assert [entry.task.absent for entry in spec.entries] == ([True] if is_deleted else [])


def test_an_error_has_a_code_and_the_path_of_its_option():
    _spec, errors = parse(ipgroups=[{"name": "one"}, {"name": "one"}, {"state": "ignored"}])
    assert [(error.code, error.path) for error in errors] == [
        (Code.CONFLICTING_OPTIONS, "ipgroups[1].name"),
        (Code.MISSING_OPTION, "ipgroups[2].id"),
    ]
