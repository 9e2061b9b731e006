"""Which projects fit an agency and a region. Nothing here connects."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import InvalidInput
from ansible_collections.elbkit.cloud.plugins.module_utils._http.settings import load_settings

KEYS = {"access_key": "a", "secret_key": "s", "region": "eu-de"}


def test_a_project_that_the_task_names_is_meant_for_an_agency_from_the_environment():
    environ = {"ELB_AGENCY_NAME": "ops", "ELB_AGENCY_DOMAIN_NAME": "other"}
    environ |= {f"ELB_{name.upper()}": value for name, value in KEYS.items()}
    assert load_settings({"project_name": "eu-de_theirs"}, environ, []).project_name == "eu-de_theirs"


def test_only_the_known_vendors_name_projects_after_regions():
    options = {**KEYS, "project_name": "eu-nl_team"}
    with pytest.raises(InvalidInput, match="The project 'eu-nl_team' is not in the region eu-de"):
        load_settings(options, {}, [])
    settings = load_settings({**options, "endpoint": "https://elb.private.invalid"}, {}, [])
    assert (settings.region, settings.project_name) == ("eu-de", "eu-nl_team")
