# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Choose the hosts that a task talks to, and so where its credential is sent.

Two mistakes must not happen:

- A credential for a private or partner cloud goes to a vendor's public host.
- A credential goes to a host that is only left over in the shell from other work.

A source "names a cloud" if it has a login URL, a profile or a DNS suffix. See "Hosts" in docs/authentication.md.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from .._errors import InvalidInput
from .._problems import Code, Problem
from .source import Source, first_with, sources_below
from .urls import OTC, PROFILE_REGIONS, default_endpoint, is_iam_url, root_url, vendor_of_region, vendor_of_url

# Each service with the setting that overrides its host.
ENDPOINT_SETTINGS = {"elb": "endpoint", "iam": "iam_endpoint", "vpc": "vpc_endpoint", "ecs": "ecs_endpoint"}
PUBLIC_INTERFACES = ("", "public", "publicurl")


def choose_hosts(sources: Sequence[Source], credential_source: Source, region: str) -> dict[str, str]:
    """Return the root URL of each service."""
    # First, decide which sources may name a host.
    sources = _without_leftovers(sources, credential_source)
    cloud_source = _first_that_names_cloud(sources)
    sources = _without_other_clouds(sources, cloud_source)
    given = _given_hosts(sources, region)

    # Then fill in the hosts that these sources do not name.
    if _has_own_endpoint(sources) and given["elb"] != default_endpoint("elb", region):
        return _hosts_with_own_endpoint(sources, given)
    if "elb" not in given:
        _check_cloud_is_known(cloud_source, region)
        _check_public_hosts_are_wanted(sources)
        _check_region_is_set(region)
    if region and cloud_source["dns_suffix"]:
        return _hosts_with_dns_suffix(cloud_source, given, region)
    if _is_public_region(cloud_source, given, region):
        return _hosts_of_public_region(given, region)
    return _hosts_of_unknown_cloud(given)


def _without_leftovers(sources: Sequence[Source], credential_source: Source) -> Sequence[Source]:
    """Drop other tools' variables if it is already settled where the credential belongs.

    That is settled if the credential's own source names a cloud, or if ``endpoint`` or ELB_ENDPOINT gives the host.
    """
    if _names_cloud(credential_source) or _has_own_endpoint(sources):
        return [source for source in sources if source is credential_source or not source.may_be_leftover]
    return sources


def _without_other_clouds(sources: Sequence[Source], cloud_source: Source) -> Sequence[Source]:
    """Drop other tools' sources below the source that names the cloud. Their hosts may be those of another cloud."""
    if not cloud_source.exists:
        return sources
    lower_sources = sources_below(sources, cloud_source)
    return [source for source in sources if source.is_ours or source not in lower_sources]


def _has_own_endpoint(sources: Sequence[Source]) -> bool:
    """Tell whether the host of ELB comes from the option ``endpoint`` or from ELB_ENDPOINT."""
    return first_with(sources, "endpoint").is_ours


def _first_that_names_cloud(sources: Sequence[Source]) -> Source:
    for source in sources:
        if _names_cloud(source):
            return source
    return Source()


def _names_cloud(source: Source) -> bool:
    if source.has_any("dns_suffix", "profile"):
        return True
    if source.is_ours:
        # With any other host name, our own iam_endpoint may be a proxy in front of the usual cloud.
        return is_iam_url(source["iam_endpoint"])
    return source.has_any("iam_endpoint")


def _named_vendor(cloud_source: Source, region: str) -> str:
    """Return the vendor that the login URL names, or else the profile. Return an empty string for any other cloud."""
    if cloud_source["iam_endpoint"]:
        return vendor_of_url(_url_in(cloud_source, "iam_endpoint", region))
    if cloud_source["profile"].lower() in PROFILE_REGIONS:
        return OTC
    return ""


def _given_hosts(sources: Sequence[Source], region: str) -> dict[str, str]:
    """Return the root URL of each service for which a source has one."""
    given = {}
    for service, setting in ENDPOINT_SETTINGS.items():
        source = first_with(sources, setting)
        if source.exists:
            given[service] = _url_in(source, setting, region)
    return given


def _url_in(source: Source, setting: str, region: str) -> str:
    url = source[setting].replace("{region_name}", region)
    if not url:
        return ""
    return root_url(source.name_as_written(setting), url)


def _hosts_with_own_endpoint(sources: Sequence[Source], given: Mapping[str, str]) -> dict[str, str]:
    """Return the hosts if ``endpoint`` or ELB_ENDPOINT is not the default host. The other services default to it.

    The user wants to avoid the public hosts. So a public host is used only if the task or ELB_* names it.
    """
    hosts = dict.fromkeys(ENDPOINT_SETTINGS, given["elb"])
    for service, url in given.items():
        is_own_setting = first_with(sources, ENDPOINT_SETTINGS[service]).is_ours
        if is_own_setting or not vendor_of_url(url):
            hosts[service] = url
    return hosts


def _hosts_with_dns_suffix(cloud_source: Source, given: Mapping[str, str], region: str) -> dict[str, str]:
    """Return the hosts if HW_CLOUD has the DNS suffix of the cloud."""
    spelling = cloud_source.name_as_written("dns_suffix")
    suffix = cloud_source["dns_suffix"]
    return {
        service: given.get(service) or root_url(spelling, f"{service}.{region}.{suffix}")
        for service in ENDPOINT_SETTINGS
    }


def _hosts_of_public_region(given: Mapping[str, str], region: str) -> dict[str, str]:
    return {service: given.get(service) or default_endpoint(service, region) for service in ENDPOINT_SETTINGS}


def _hosts_of_unknown_cloud(given: Mapping[str, str]) -> dict[str, str]:
    """Use the host of ELB for each service that has no host, so that the credential stays in that cloud."""
    return {service: given.get(service) or given["elb"] for service in ENDPOINT_SETTINGS}


def _is_public_region(cloud_source: Source, given: Mapping[str, str], region: str) -> bool:
    """Tell whether the settings lead to the vendor that has the region, so that its default hosts are safe to use."""
    if cloud_source.exists:
        vendor = _named_vendor(cloud_source, region)
    elif "elb" in given:
        vendor = vendor_of_url(given["elb"])
    else:
        vendor = vendor_of_region(region)
    return bool(region) and vendor == vendor_of_region(region)


# The three checks below apply if no source has the host of ELB.


def _check_cloud_is_known(cloud_source: Source, region: str) -> None:
    """Refuse a login URL or profile of an unknown cloud, or of a vendor that lacks the region."""
    if not cloud_source.exists or cloud_source["dns_suffix"]:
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


def _check_public_hosts_are_wanted(sources: Sequence[Source]) -> None:
    for source in sources:
        if source["hosts_file"] or source["interface"].lower() not in PUBLIC_INTERFACES:
            setting = source.name_as_written("hosts_file", "interface")
            text = f"This option is required, because {setting} asks for hosts other than the public hosts."
            raise InvalidInput(Problem(Code.MISSING_OPTION, "endpoint", text))


def _check_region_is_set(region: str) -> None:
    if not region:
        text = "This option is required unless endpoint is set. You can also set ELB_REGION."
        raise InvalidInput(Problem(Code.MISSING_OPTION, "region", text))
