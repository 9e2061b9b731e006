# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Choose the endpoint (the root URL of the API) of ELB, IAM, VPC and ECS. The task's credential is sent there.

A "source" is one place that has settings. The sources are, from the highest precedence to the lowest: the task's
options, ELB_* variables, an entry of clouds.yaml, and the variables of other tools (HW_*, HUAWEICLOUD_SDK_*, OS_*).
An entry that the task itself names comes before ELB_*.

A source "names a cloud" if it has one of these settings:

- ``iam_endpoint``: the URL for signing in, which other tools call the auth URL.
- ``profile``: the name of a predefined cloud in clouds.yaml, such as "otc".
- ``dns_suffix``: the domain of all endpoints of a cloud. It comes from the variable HW_CLOUD.

A "public" endpoint belongs to one of the two vendors, Huawei Cloud and Open Telekom Cloud. Two mistakes must not
happen:

- A credential for a private or partner cloud goes to a public endpoint.
- A credential goes to an endpoint in a variable that is left over in the shell from other work.

"Hosts" in docs/authentication.md has the rules for users.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from .._errors import InvalidInput
from .._problems import Code, Problem
from .source import Source, first_with, no_source, sources_below
from .urls import OTC, REGIONS_OF_OTC_PROFILE, default_endpoint, is_iam_url, root_url, vendor_of_region, vendor_of_url

# For each service, the setting that overrides its endpoint.
ENDPOINT_SETTINGS = {"elb": "endpoint", "iam": "iam_endpoint", "vpc": "vpc_endpoint", "ecs": "ecs_endpoint"}
# The values of the OpenStack setting ``interface`` that mean the public endpoints.
PUBLIC_INTERFACES = ("", "public", "publicurl")


def choose_endpoints(sources: Sequence[Source], credential_source: Source, region: str) -> dict[str, str]:
    """Return the endpoint of each service. ``credential_source`` is the source of the task's credential."""
    # First, decide which sources may set an endpoint.
    sources = _without_leftover_variables(sources, credential_source)
    cloud_source = _first_that_names_cloud(sources)
    sources = _without_other_clouds(sources, cloud_source)
    given = _given_endpoints(sources, region)

    # Then fill in the endpoints that these sources do not set.
    if _is_endpoint_set_for_this_collection(sources) and given["elb"] != default_endpoint("elb", region):
        return _endpoints_with_custom_elb_url(sources, given)
    if "elb" not in given:
        _check_cloud_is_known(cloud_source, region)
        _check_public_endpoints_are_wanted(sources)
        _check_region_is_set(region)
    if region and cloud_source["dns_suffix"]:
        return _endpoints_with_dns_suffix(cloud_source, given, region)
    if _is_public_region(cloud_source, given, region):
        return _endpoints_of_public_region(given, region)
    return _endpoints_of_unknown_cloud(given)


def _without_leftover_variables(sources: Sequence[Source], credential_source: Source) -> Sequence[Source]:
    """Drop other tools' variables if a more reliable setting already says which cloud the credential is for.

    That is the case if the credential's source names a cloud, or if the option ``endpoint`` or ELB_ENDPOINT is set.
    The credential's source is always kept.
    """
    if _names_cloud(credential_source) or _is_endpoint_set_for_this_collection(sources):
        return [source for source in sources if source is credential_source or not source.is_other_tool_variables]
    return sources


def _without_other_clouds(sources: Sequence[Source], cloud_source: Source) -> Sequence[Source]:
    """Drop the sources with a lower precedence than ``cloud_source``, because they may describe a different cloud.

    The task's options and ELB_* are always kept.
    """
    if not cloud_source.is_found:
        return sources
    lower_sources = sources_below(sources, cloud_source)
    return [source for source in sources if source.is_for_this_collection or source not in lower_sources]


def _is_endpoint_set_for_this_collection(sources: Sequence[Source]) -> bool:
    """Tell whether the ELB endpoint comes from the option ``endpoint`` or from ELB_ENDPOINT."""
    return first_with(sources, "endpoint").is_for_this_collection


def _first_that_names_cloud(sources: Sequence[Source]) -> Source:
    for source in sources:
        if _names_cloud(source):
            return source
    return no_source()


def _names_cloud(source: Source) -> bool:
    if source.has_any("dns_suffix", "profile"):
        return True
    if source.is_for_this_collection:
        # In the task's options or ELB_*, only a host name such as iam.example.com names a cloud.
        # A different host name may be just a proxy in front of the public IAM endpoint.
        return is_iam_url(source["iam_endpoint"])
    return source.has_any("iam_endpoint")


def _named_vendor(cloud_source: Source, region: str) -> str:
    """Return the vendor of ``iam_endpoint``, or of ``profile`` without it. Return "" for an unknown cloud."""
    if cloud_source["iam_endpoint"]:
        return vendor_of_url(_url_in(cloud_source, "iam_endpoint", region))
    if cloud_source["profile"].lower() in REGIONS_OF_OTC_PROFILE:
        return OTC
    return ""


def _given_endpoints(sources: Sequence[Source], region: str) -> dict[str, str]:
    """Return the endpoints that the sources set, by service. The source with the highest precedence wins."""
    given = {}
    for service, setting in ENDPOINT_SETTINGS.items():
        source = first_with(sources, setting)
        if source.is_found:
            given[service] = _url_in(source, setting, region)
    return given


def _url_in(source: Source, setting: str, region: str) -> str:
    url = source[setting].replace("{region_name}", region)
    if not url:
        return ""
    return root_url(source.name_as_written(setting), url)


def _endpoints_with_custom_elb_url(sources: Sequence[Source], given: Mapping[str, str]) -> dict[str, str]:
    """Return the endpoints for a user who has set ``endpoint`` or ELB_ENDPOINT to a URL that is not the default.

    Such a user wants to avoid the public endpoints. So IAM, VPC and ECS use the ELB endpoint unless they have a
    setting, and a public endpoint is accepted only from the task's options or ELB_*.
    """
    endpoints = dict.fromkeys(ENDPOINT_SETTINGS, given["elb"])
    for service, url in given.items():
        is_set_for_this_collection = first_with(sources, ENDPOINT_SETTINGS[service]).is_for_this_collection
        if is_set_for_this_collection or not vendor_of_url(url):
            endpoints[service] = url
    return endpoints


def _endpoints_with_dns_suffix(cloud_source: Source, given: Mapping[str, str], region: str) -> dict[str, str]:
    """Build each missing endpoint as SERVICE.REGION.SUFFIX. The suffix is the value of the variable HW_CLOUD."""
    spelling = cloud_source.name_as_written("dns_suffix")
    suffix = cloud_source["dns_suffix"]
    return {
        service: given.get(service) or root_url(spelling, f"{service}.{region}.{suffix}")
        for service in ENDPOINT_SETTINGS
    }


def _endpoints_of_public_region(given: Mapping[str, str], region: str) -> dict[str, str]:
    return {service: given.get(service) or default_endpoint(service, region) for service in ENDPOINT_SETTINGS}


def _endpoints_of_unknown_cloud(given: Mapping[str, str]) -> dict[str, str]:
    """Use the ELB endpoint for each service that has no endpoint, so that the credential stays in that cloud."""
    return {service: given.get(service) or given["elb"] for service in ENDPOINT_SETTINGS}


def _is_public_region(cloud_source: Source, given: Mapping[str, str], region: str) -> bool:
    """Tell whether the settings point to the vendor that runs the region, so that its public endpoints are safe."""
    if cloud_source.is_found:
        vendor = _named_vendor(cloud_source, region)
    elif "elb" in given:
        vendor = vendor_of_url(given["elb"])
    else:
        vendor = vendor_of_region(region)
    return bool(region) and vendor == vendor_of_region(region)


# The next three functions are called only if no source sets the ELB endpoint.


def _check_cloud_is_known(cloud_source: Source, region: str) -> None:
    """Refuse an ``iam_endpoint`` or ``profile`` of an unknown cloud, or of a vendor that does not run the region."""
    if not cloud_source.is_found or cloud_source["dns_suffix"]:
        return
    advice = "endpoint (or ELB_ENDPOINT) to the URL of that cloud's ELB API"
    setting = cloud_source.name_as_written("iam_endpoint", "profile")
    vendor = _named_vendor(cloud_source, region)
    if not vendor:
        text = f"This option is required, because {setting} names a cloud whose hosts are not known. Set {advice}."
        raise InvalidInput(Problem(Code.MISSING_OPTION, "endpoint", text))
    if region and vendor != vendor_of_region(region):
        text = (
            f"The region {region!r} is not known on {vendor}, which {setting} names. "
            f"If the region is correct, set {advice}."
        )
        raise InvalidInput(Problem(Code.CONFLICTING_OPTIONS, "region", text))


def _check_public_endpoints_are_wanted(sources: Sequence[Source]) -> None:
    """Refuse settings that ask for non-public endpoints in a way that this collection does not support.

    ``hosts_file`` is HUAWEICLOUD_SDK_REGIONS_FILE, a file with endpoints that this collection does not read.
    """
    for source in sources:
        if source["hosts_file"] or source["interface"].lower() not in PUBLIC_INTERFACES:
            setting = source.name_as_written("hosts_file", "interface")
            text = f"This option is required, because {setting} asks for hosts other than the public hosts."
            raise InvalidInput(Problem(Code.MISSING_OPTION, "endpoint", text))


def _check_region_is_set(region: str) -> None:
    if not region:
        text = "This option is required unless endpoint is set. You can also set ELB_REGION."
        raise InvalidInput(Problem(Code.MISSING_OPTION, "region", text))
