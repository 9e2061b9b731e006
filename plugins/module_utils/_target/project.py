# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Choose the project that a task acts in. Its id and its name come from the same source.

A "source" is one place that has settings: the task's options, a family of variables, or an entry of clouds.yaml.
Both vendors name projects after regions: "eu-de" is the default project of that region, and "eu-de_team" is a
sub-project. With an agency (a role in IAM), the task acts in a project of the account that grants the agency.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from .._errors import InvalidInput
from .._problems import Code, Problem
from .credentials import has_credential
from .region import Region, region_of_project
from .source import Source, SourceType, first_with, no_source, sources_below
from .urls import vendor_of_url

PROJECT_SETTINGS = ("project_id", "tenant_id", "project_name", "tenant_name")
# The OpenStack tools have these settings for a project of the account that grants an agency.
DELEGATED_PROJECT_SETTINGS = ("delegated_project_id", "delegated_project_name")
ADVICE = "Remove this setting, or name the project with project_name (or ELB_PROJECT_NAME)."


@dataclass(frozen=True)
class Project:
    """The chosen project. All parts are empty if no source names a project."""

    id: str = ""
    name: str = ""
    # The setting that names the project, in the user's spelling.
    origin: str = ""
    source: Source = field(default_factory=no_source)

    @property
    def is_default_of_region(self) -> bool:
        """Tell whether the settings say no more than "the project that has the region's name"."""
        return not self.id and self.name == region_of_project(self.name)


def choose_project(sources: Sequence[Source], credential_source: Source, agency_source: Source) -> Project:
    """Return the project of the highest source that has its id or name."""
    source = first_with(sources, *DELEGATED_PROJECT_SETTINGS, *PROJECT_SETTINGS)
    if not source.is_found:
        return Project()
    if source.has_any(*DELEGATED_PROJECT_SETTINGS):
        return _delegated_project(source, agency_source)
    if source.follows_openstack and source["agency_name"]:
        # With an agency, the OpenStack tools read these settings as the user's own project.
        # The task acts in the account that grants the agency, so it must not use that project.
        return Project()

    project = Project(
        id=_project_or_tenant(source, "id"),
        name=_project_or_tenant(source, "name"),
        origin=source.name_as_written(*PROJECT_SETTINGS),
        source=source,
    )
    _check_is_meant_for_agency(project, agency_source)
    _check_is_meant_for_entry(project, credential_source)
    return project


def _delegated_project(source: Source, agency_source: Source) -> Project:
    origin = source.name_as_written(*DELEGATED_PROJECT_SETTINGS)
    if not agency_source.is_found:
        text = "This setting names a project that is reached through an agency, but no agency is named."
        raise InvalidInput(Problem(Code.MISSING_OPTION, origin, text))
    return Project(source["delegated_project_id"], source["delegated_project_name"], origin, source)


def _project_or_tenant(source: Source, part: str) -> str:
    """Return the project's ``id`` or ``name``. "Tenant" is an older word for "project"."""
    project = source[f"project_{part}"]
    tenant = source[f"tenant_{part}"]
    if not tenant:
        return project
    # The login script of Open Telekom Cloud sets the tenant to the region, and names the real project separately.
    if tenant == region_of_project(project):
        return project
    # The id already says which project is meant. A tenant name that is only a region's name is then ignored.
    if not project and source["project_id"] and tenant == region_of_project(tenant):
        return ""
    if project and project != tenant:
        # The other tools disagree on which of the two wins.
        text = (
            f"The value is {project!r}, but {source.name_as_written(f'tenant_{part}')} is {tenant!r}. "
            "Remove one of the two settings."
        )
        raise InvalidInput(Problem(Code.CONFLICTING_OPTIONS, source.name_as_written(f"project_{part}"), text))
    return tenant


def _check_is_meant_for_agency(project: Project, agency_source: Source) -> None:
    """Refuse a project in another tool's settings if the agency comes from a different source."""
    if not agency_source.is_found or project.source is agency_source:
        return
    if project.source.is_for_this_collection or project.is_default_of_region:
        return
    text = f"This may be your own project, not a project of the account that grants the agency. {ADVICE}"
    raise InvalidInput(Problem(Code.CONFLICTING_OPTIONS, project.origin, text))


def _check_is_meant_for_entry(project: Project, credential_source: Source) -> None:
    """Refuse a project in another tool's variables if the credential comes from an entry of clouds.yaml."""
    if not (credential_source.is_entry and project.source.is_other_tool_variables):
        return
    # Only OS_* is designed to complete an entry. If OS_* has a credential, its project belongs to that credential.
    if project.source.type is SourceType.OS_VARIABLES and not has_credential(project.source):
        return
    text = f"This project may not be meant for {credential_source.label}, which names no project. {ADVICE}"
    raise InvalidInput(Problem(Code.CONFLICTING_OPTIONS, project.origin, text))


def match_to_region(project: Project, region: Region, sources: Sequence[Source], elb_url: str) -> Project:
    """Return the project to use. A project that is named after a different region is dropped or refused."""
    if region_of_project(project.name) in ("", region.name):
        return project
    if project.is_default_of_region and project.source in sources_below(sources, region.source):
        # A higher source has chosen another region, so the task acts in the default project of that region.
        return Project()
    # Only Huawei Cloud and Open Telekom Cloud are known to name projects after their regions.
    if vendor_of_url(elb_url):
        text = (
            f"The project {project.name!r} is not in the region {region.name}, which comes from {region.source.label}."
        )
        raise InvalidInput(Problem(Code.CONFLICTING_OPTIONS, project.origin, text))
    return project
