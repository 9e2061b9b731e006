# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Choose a task's target from the sources of settings. Start reading this package at ``choose_target``.

The "target" is where a task acts and as whom: the credential, account, project, region and API endpoints.
A "source" is one place that has settings: the task's options, a family of variables, or an entry of clouds.yaml.
An "enterprise project" is a group of resources inside a project. Only Huawei Cloud supports it for ELB.

No code in this package makes a request. docs/authentication.md has the rules for users.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from .._errors import InvalidInput
from .._problems import Code, Problem
from .agency import choose_agency_source, granting_account
from .credentials import choose_credential, has_credential
from .endpoints import choose_endpoints
from .project import choose_project, match_to_region
from .region import check_region, choose_region
from .source import Source, SourceType, first_with, sources_below
from .sources import gather_sources
from .target import Account, Target
from .urls import is_otc

DEFAULT_ENTERPRISE_PROJECT = "0"
ALL_ENTERPRISE_PROJECTS = "all_granted_eps"
# Any other text cannot be an id, and must not become part of a path or header.
COULD_BE_ID = re.compile("[0-9A-Za-z_-]{1,64}")


def read_sources(options: Mapping[str, object], environ: Mapping[str, str]) -> list[Source]:
    """Return the sources, the highest precedence first."""
    # Some sources have settings for single regions. So a first reading only finds the region.
    region = choose_region(gather_sources(options, environ))
    return gather_sources(options, environ, region.name)


def choose_target(sources: Sequence[Source], warnings: list[Problem]) -> Target:
    """Return the target. Each step raises InvalidInput if the settings are wrong, or could mean another target."""
    region = choose_region(sources)
    check_region(region)

    credential, credential_source = choose_credential(sources, warnings)
    overridden = _sources_with_unused_credential(sources, credential_source)
    overridden_variables = [source for source in overridden if source.is_other_tool_variables]

    agency_source = choose_agency_source(sources, credential_source, overridden_variables)

    project = choose_project(sources, credential_source, agency_source)
    _check_id(project.id, project.origin)

    endpoint_sources = _sources_for_endpoints(sources, overridden_variables, region.source)
    endpoints = choose_endpoints(endpoint_sources, credential_source, region.name)

    project = match_to_region(project, region, sources, endpoints["elb"])
    account = _choose_user_account([source for source in sources if source not in overridden])
    enterprise_project_id = _choose_enterprise_project(sources, is_otc(region.name, endpoints["elb"]), warnings)

    return Target(
        credential=credential,
        account=account,
        agency_name=agency_source["agency_name"],
        granting_account=granting_account(agency_source),
        region=region.name,
        project_id=project.id,
        project_name=project.name if project.id or project.name else region.name,
        project_origin=project.origin,
        enterprise_project_id=enterprise_project_id,
        endpoints=endpoints,
    )


def _sources_with_unused_credential(sources: Sequence[Source], credential_source: Source) -> list[Source]:
    """Return the sources whose credential is overridden. Their other settings may be meant only for that credential."""
    return [source for source in sources_below(sources, credential_source) if has_credential(source)]


def _sources_for_endpoints(
    sources: Sequence[Source], overridden: Sequence[Source], region_source: Source
) -> list[Source]:
    """Drop the ``overridden`` variables, because their endpoints belong to the credential that is not used.

    The source of the region is always kept, because only that source says which cloud the region belongs to.
    """
    return [source for source in sources if source not in overridden or source is region_source]


def _choose_user_account(sources: Sequence[Source]) -> Account:
    source = first_with(sources, "domain_name", "domain_id")
    for setting in ("domain_name", "domain_id"):
        # The OpenStack tools name the account of the project separately from that of the user.
        project_setting = f"project_{setting}"
        if source[project_setting].lower() not in ("", source[setting].lower()):
            text = (
                f"The value differs from {source.name_as_written(setting)}. To act in another account, set agency_name."
            )
            raise InvalidInput(Problem(Code.CONFLICTING_OPTIONS, source.name_as_written(project_setting), text))
    _check_id(source["domain_id"], source.name_as_written("domain_id"))
    return Account(source["domain_name"], source["domain_id"], source.name_as_written("domain_name", "domain_id"))


def _choose_enterprise_project(sources: Sequence[Source], is_on_otc: bool, warnings: list[Problem]) -> str:
    """Return the enterprise project's id. It is always empty on Open Telekom Cloud."""
    source = first_with(sources, "enterprise_project_id")
    project_id = source["enterprise_project_id"]
    spelling = source.name_as_written("enterprise_project_id")
    if project_id and not COULD_BE_ID.fullmatch(project_id):
        text = f"The value must be an id, 0 or {ALL_ENTERPRISE_PROJECTS}, not {project_id!r}."
        raise InvalidInput(Problem(Code.INVALID_VALUE, spelling, text))
    if not is_on_otc:
        return project_id

    if project_id not in ("", DEFAULT_ENTERPRISE_PROJECT, ALL_ENTERPRISE_PROJECTS):
        if source.type is not SourceType.HW_VARIABLES:
            text = "ELB on Open Telekom Cloud cannot limit a task to an enterprise project. Remove this setting."
            raise InvalidInput(Problem(Code.UNSUPPORTED, spelling, text))
        text = "This variable is ignored, because it is for Huawei Cloud and the task acts on Open Telekom Cloud."
        warnings.append(Problem(Code.IGNORED, spelling, text))
    return ""


def _check_id(value: str, spelling: str) -> None:
    if value and not COULD_BE_ID.fullmatch(value):
        raise InvalidInput(Problem(Code.INVALID_VALUE, spelling, f"The value must be an id, not {value!r}."))
