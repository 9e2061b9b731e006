# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Choose the region that a task acts in.

The sources (the task's options, variables and clouds.yaml) come sorted by precedence, the highest first.
A source "implies" a region if the region is part of its project name or of one of its endpoints.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from .._errors import InvalidInput
from .._problems import Code, Problem
from .source import Source, no_source, sources_below
from .urls import OTC_REGIONS, REGIONS_OF_OTC_PROFILE, region_of_elb_url, region_of_iam_url

# How the two vendors name their regions: eu-de, cn-north-4.
VENDOR_REGION = re.compile(f"{'|'.join(OTC_REGIONS)}|[a-z]{{2}}-[a-z]+-[0-9]+")
# A region becomes part of a host name, so it must be a single DNS label.
VALID_REGION = re.compile("[0-9a-z-]{1,63}")


@dataclass(frozen=True)
class Region:
    """The chosen region."""

    # Empty if no source names or implies a region.
    name: str
    source: Source


def region_of_project(project_name: str) -> str:
    """Return the region that a project is named after: eu-de for both eu-de and eu-de_team. It may be empty."""
    first_word = project_name.partition("_")[0]
    return first_word if VENDOR_REGION.fullmatch(first_word) else ""


def choose_region(sources: Sequence[Source]) -> Region:
    """Return the region of the highest source that names or implies one."""
    for source in sources:
        if source["region"]:
            return Region(source["region"].lower(), source)
        implied = _implied_region(source)
        if implied and not source.regions:
            return Region(implied, source)
        # An entry of clouds.yaml may list its regions, and a known profile has a fixed list.
        allowed_regions = source.regions or REGIONS_OF_OTC_PROFILE.get(source["profile"].lower())
        if allowed_regions:
            # Sources with a lower precedence may choose among these regions. The first region is the default.
            preferred = implied or choose_region(sources_below(sources, source)).name
            return Region(preferred if preferred in allowed_regions else allowed_regions[0], source)
    return _region_of_iam_endpoint(sources)


def _implied_region(source: Source) -> str:
    """Return the region in the source's project name, or else in its URLs. It may be empty."""
    project_name = source["delegated_project_name"] or source["project_name"] or source["tenant_name"]
    region = region_of_project(project_name) or region_of_elb_url(source["endpoint"])
    if not region and source.is_entry and not source.regions:
        return region_of_iam_url(source["iam_endpoint"])
    return region


def _region_of_iam_endpoint(sources: Sequence[Source]) -> Region:
    """As a last resort, return the region in an ``iam_endpoint`` from clouds.yaml or another tool's variables."""
    for source in sources:
        region = region_of_iam_url(source["iam_endpoint"])
        if region and not source.is_for_this_collection:
            return Region(region, source)
    return Region(name="", source=no_source())


def check_region(region: Region) -> None:
    if region.name and not VALID_REGION.fullmatch(region.name):
        text = f"The value must be a region name such as eu-de, not {region.name!r}."
        raise InvalidInput(Problem(Code.INVALID_VALUE, region.source.name_as_written("region"), text))
