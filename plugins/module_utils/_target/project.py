# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Choose the project that a task acts in. Its id and its name come from the same source.

A "source" is one place that has settings: the task's options, the environment variables with one prefix (such as
ELB_* or OS_*), or an entry of clouds.yaml (the block for one cloud). A list of sources is sorted by precedence, the
highest first. ``sources.py`` defines that order.

Huawei Cloud and Open Telekom Cloud name projects after regions: "eu-de" is the default project of that region, and
"eu-de_team" is a sub-project.

An agency is an IAM role that another account grants to the user. With an agency, the task acts in a project of that
other account, and not in the user's own project.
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
# The end of the error messages for a project that may be meant for another tool or another account.
HOW_TO_SET_PROJECT = "Remove this setting, or name the project with project_name (or ELB_PROJECT_NAME)."


@dataclass(frozen=True)
class Project:
    """The chosen project. All parts are empty if no source names a project."""

    id: str = ""
    name: str = ""
    # The name of the option or variable that sets the project, such as OS_PROJECT_NAME. Error messages show it.
    origin: str = ""
    # The source that has this option or variable.
    source: Source = field(default_factory=no_source)

    @property
    def is_default_of_region(self) -> bool:
        """Tell whether the project is given only by a name that is a region's name, such as "eu-de", and no id."""
        return not self.id and self.name == region_of_project(self.name)


def choose_project(sources: Sequence[Source], credential_source: Source, agency_source: Source) -> Project:
    """Return the project of the first source in ``sources`` that has a project id or a project name."""
    source = first_with(sources, *DELEGATED_PROJECT_SETTINGS, *PROJECT_SETTINGS)
    if not source.is_found:
        return Project()
    if source.has_any(*DELEGATED_PROJECT_SETTINGS):
        return _delegated_project(source, agency_source)
    if source.follows_openstack and source["agency_name"]:
        # The source is OS_* or an entry of clouds.yaml, and names an agency. For the OpenStack tools, its project is
        # then the user's own project. But the task acts in the account that grants the agency. So ignore that project:
        # an empty ``Project`` means that none is named, and that the region's default project is used.
        return Project()

    project = Project(
        id=_project_or_tenant(source, "id"),
        name=_project_or_tenant(source, "name"),
        origin=source.name_as_written(*PROJECT_SETTINGS),
        source=source,
    )
    _check_is_meant_for_agency(project, agency_source)
    _check_is_meant_for_clouds_yaml(project, credential_source)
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
    # Example: with OS_TENANT_NAME=eu-de and OS_PROJECT_NAME=eu-de_team, the project is eu-de_team.
    if tenant == region_of_project(project):
        return project
    # Example: OS_TENANT_NAME=eu-de and OS_PROJECT_ID are set, but OS_PROJECT_NAME is not. The id may belong to a
    # sub-project such as eu-de_team. So return no name, and let the id alone identify the project.
    if not project and source["project_id"] and tenant == region_of_project(tenant):
        return ""
    if project and project != tenant:
        # Some tools that read these settings prefer the project, and others the tenant. So do not guess.
        text = (
            f"The value is {project!r}, but {source.name_as_written(f'tenant_{part}')} is {tenant!r}. "
            "Remove one of the two settings."
        )
        raise InvalidInput(Problem(Code.CONFLICTING_OPTIONS, source.name_as_written(f"project_{part}"), text))
    return tenant


def _check_is_meant_for_agency(project: Project, agency_source: Source) -> None:
    """Refuse a project from clouds.yaml or another tool's variables, if the agency comes from a different source."""
    if not agency_source.is_found or project.source is agency_source:
        return
    # The task's options and ELB_* are set for this task. And a name such as "eu-de" is right in any account.
    if project.source.is_for_this_collection or project.is_default_of_region:
        return
    text = f"This may be your own project, not a project of the account that grants the agency. {HOW_TO_SET_PROJECT}"
    raise InvalidInput(Problem(Code.CONFLICTING_OPTIONS, project.origin, text))


def _check_is_meant_for_clouds_yaml(project: Project, credential_source: Source) -> None:
    """Refuse a project in another tool's variables if the credential comes from an entry of clouds.yaml.

    Variables such as HW_PROJECT_NAME may be left in the shell from other work, and may belong to another account.
    """
    if not (credential_source.is_entry and project.source.is_other_tool_variables):
        return
    # One combination is normal: the entry has the credential, and OS_* adds the project that the entry leaves out.
    # But if OS_* has a credential too, then its project belongs to that credential, and not to the entry.
    if project.source.type is SourceType.OS_VARIABLES and not has_credential(project.source):
        return
    text = f"This project may not be meant for {credential_source.label}, which names no project. {HOW_TO_SET_PROJECT}"
    raise InvalidInput(Problem(Code.CONFLICTING_OPTIONS, project.origin, text))


def match_to_region(project: Project, region: Region, sources: Sequence[Source], elb_url: str) -> Project:
    """Check that the project is in the chosen region, and return the project to use.

    For example, the project "eu-de" conflicts with the region eu-nl. Such a project is ignored, or is an error.
    """
    project_region = region_of_project(project.name)
    # ``project_region`` is empty if the project has no name, or if its name does not start with a region.
    if not project_region or project_region == region.name:
        return project
    if project.is_default_of_region and project.source in sources_below(sources, region.source):
        # A source with higher precedence has chosen another region. The empty ``Project`` selects its default project.
        return Project()
    # Only Huawei Cloud and Open Telekom Cloud are known to name projects after their regions.
    if vendor_of_url(elb_url):
        text = (
            f"The project {project.name!r} is not in the region {region.name}, which comes from {region.source.label}."
        )
        raise InvalidInput(Problem(Code.CONFLICTING_OPTIONS, project.origin, text))
    return project
