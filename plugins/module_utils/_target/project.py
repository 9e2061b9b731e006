# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Which region and project a task acts in."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .._errors import InvalidInput
from .credentials import starts_credential
from .hosts import OTC_REGIONS, PROFILE_REGIONS, region_of_endpoint, region_of_login
from .source import Source, first_with

REGION = re.compile(f"{'|'.join(OTC_REGIONS)}|[a-z]{{2}}-[a-z]+-[0-9]+")
OWN_PROJECT = ("project_id", "tenant_id", "project_name", "tenant_name")
DELEGATED_PROJECT = ("delegated_project_id", "delegated_project_name")


def region_of_project(name: str) -> str:
    """Return the region that a project is named after: eu-de for both eu-de and eu-de_team."""
    prefix = name.partition("_")[0]
    return prefix if REGION.fullmatch(prefix) else ""


def choose_region(sources: Sequence[Source]) -> tuple[str, Source]:
    """Return the region of the highest source that names or implies one, and that source."""
    for index, source in enumerate(sources):
        if source["region"]:
            return source["region"].lower(), source
        implied = region_of_project(source["delegated_project_name"] or source["project_name"] or source["tenant_name"])
        implied = implied or region_of_endpoint(source)
        if source.is_entry and not (implied or source.regions):
            implied = region_of_login(source)
        choices = source.regions or ([implied] if implied else PROFILE_REGIONS.get(source["profile"].lower()))
        if choices:
            # An entry for several regions leaves the choice among them to what comes below it.
            wish = implied or choose_region(sources[index + 1 :])[0]
            return wish if wish in choices else choices[0], source
    login = next((source for source in sources if not source.is_ours and region_of_login(source)), Source(""))
    return region_of_login(login), login


def choose_project(sources: Sequence[Source], signer: Source, agency: Source) -> tuple[str, str, str]:
    """Return the id and the name from the highest source that has either, and how it is spelled there."""
    source = first_with(sources, *DELEGATED_PROJECT, *OWN_PROJECT)
    if first_with([source], *DELEGATED_PROJECT).label:
        spelling = source.spelling(*DELEGATED_PROJECT)
        if not agency.label:
            raise InvalidInput([f"{spelling}: names a project behind an agency, but no agency is named"])
        return source["delegated_project_id"], source["delegated_project_name"], spelling
    # To the OpenStack tools, the project beside an agency is the caller's own.
    if not source.label or (source["agency_name"] and "delegated_project_name" in source.spellings):
        return "", "", ""
    project_id, name, spelling = _agreed(source, "id"), _agreed(source, "name"), source.spelling(*OWN_PROJECT)
    advice = "unset it, or name the project with project_name (or ELB_PROJECT_NAME)"
    is_regions_own = not project_id and name == region_of_project(name)
    if agency.label and source is not agency and not source.is_ours and not is_regions_own:
        raise InvalidInput([f"{spelling}: may be the caller's own project, not one behind the agency; {advice}"])
    # Only OS_* is made to go with an entry, and not if it has a credential of its own.
    if signer.is_entry and source.is_ambient and (starts_credential(source) or not spelling.startswith("OS_")):
        raise InvalidInput([f"{spelling}: may not be meant for {signer.label}, which names no project; {advice}"])
    return project_id, name, spelling


def _agreed(source: Source, part: str) -> str:
    """Return the project's id or name. Where project and tenant differ, the other tools disagree on the winner."""
    project, tenant = source[f"project_{part}"], source[f"tenant_{part}"]
    # The login script of Open Telekom Cloud has the region as tenant, beside the real project.
    if tenant and tenant == region_of_project(project or (tenant if source["project_id"] else "")):
        return project
    if project and tenant and project != tenant:
        one, other = source.spelling(f"project_{part}"), source.spelling(f"tenant_{part}")
        raise InvalidInput([f"{one}: is {project!r}, but {other} is {tenant!r}; unset one of them"])
    return project or tenant
