# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Which hosts a task talks to. A default host is used only if nothing names another cloud."""

from __future__ import annotations

import re
from collections.abc import Sequence
from urllib.parse import urlsplit

from .._errors import InvalidInput
from .source import Source, first_with

OTC, HUAWEI = "Open Telekom Cloud", "Huawei Cloud"
OTC_REGIONS = ("eu-de", "eu-nl", "eu-ch2")
PROFILE_REGIONS = {"otc": ("eu-de", "eu-nl"), "otc-swiss": ("eu-ch2",)}
VENDORS = {".otc.t-systems.com": OTC, ".myhuaweicloud.com": HUAWEI, ".myhuaweicloud.eu": HUAWEI}
SETTINGS = {"elb": "endpoint", "iam": "iam_endpoint", "vpc": "vpc_endpoint", "ecs": "ecs_endpoint"}
IAM_HOST = re.compile(r"(?:^|//)iam(?:-pub)?\.(?:([a-z]+-[a-z0-9-]+)\.)?")
ELB_HOST = re.compile(r"(?:https://)?(?P<host>elb\.(?P<region>[a-z0-9-]+)\.[a-z0-9.-]+)(?::443)?(?:/|$)")
NOT_IN_ROOT_URL = re.compile(r"[^!-~]|[@?#\\]")
VERSION_PATH = re.compile(r"/v[123](\.0)?(/.*)?$")


def default_endpoint(service: str, region: str) -> str:
    """Return the public root URL of ``elb``, ``iam``, ``vpc`` or ``ecs``."""
    if region == "eu-ch2":
        return f"https://{'iam-pub' if service == 'iam' else service}.eu-ch2.sc.otc.t-systems.com"
    if region in OTC_REGIONS:
        return f"https://{service}.{region}.otc.t-systems.com"
    return f"https://{service}.{region}.myhuaweicloud.{'eu' if region.startswith('eu-west-1') else 'com'}"


def root_url(option: str, url: str) -> str:
    """Return a user's URL without a pasted version path or final slash."""
    fault = InvalidInput([f"{option}: must be a URL such as https://elb.example.com, without login, query or spaces"])
    try:
        parts = urlsplit(url if "://" in url else f"https://{url}")
        port = parts.port
    except ValueError:
        raise fault from None
    if parts.scheme not in ("http", "https") or not parts.hostname or NOT_IN_ROOT_URL.search(url):
        raise fault
    host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
    if port not in (None, {"http": 80, "https": 443}[parts.scheme]):
        host = f"{host}:{port}"
    return f"{parts.scheme}://{host}{VERSION_PATH.sub('', parts.path).rstrip('/')}"


def vendor_of(url: str) -> str:
    """Return the cloud whose public host this is, or an empty string."""
    host = urlsplit(url).hostname or ""
    return next((vendor for suffix, vendor in VENDORS.items() if host.endswith(suffix)), "")


def is_otc(region: str, endpoint: str) -> bool:
    return region in OTC_REGIONS or vendor_of(endpoint) == OTC


def region_of_login(source: Source) -> str:
    host = IAM_HOST.search(source["iam_endpoint"].lower())
    return (host.group(1) or "") if host else ""


def region_of_endpoint(source: Source) -> str:
    """Return the region of a vendor's public ELB host, or an empty string for any other host."""
    host = ELB_HOST.match(source["endpoint"].lower())
    is_public = host and default_endpoint("elb", host["region"]) == f"https://{host['host']}"
    return host["region"] if host and is_public else ""


def choose_hosts(sources: Sequence[Source], signer: Source, region: str) -> dict[str, str]:
    """Return the root URL of each service. ``signer`` is the source of the credential."""
    if _names_cloud(signer) or first_with(sources, "endpoint").is_ours:
        # Where the credential belongs is settled, so no other variable may send it elsewhere.
        sources = [source for source in sources if source is signer or not source.is_ambient]
    namer = next(filter(_names_cloud, sources), Source(""))
    # Below the source that names the cloud, another tool's hosts are those of some other cloud.
    rank = next((index for index, source in enumerate(sources) if source is namer), len(sources))
    sources = [source for index, source in enumerate(sources) if index <= rank or source.is_ours]
    givers = {service: first_with(sources, setting) for service, setting in SETTINGS.items()}
    hosts = {service: _url(giver, service, region) for service, giver in givers.items() if giver[SETTINGS[service]]}

    if givers["elb"].is_ours and hosts["elb"] != default_endpoint("elb", region):
        # Our own endpoint keeps everything away from the public hosts that other tools' settings name.
        kept = {service: url for service, url in hosts.items() if givers[service].is_ours or not vendor_of(url)}
        return {service: kept.get(service, hosts["elb"]) for service in SETTINGS}
    if "elb" not in hosts:
        _require_public_hosts(sources, namer, region)
    if region and namer["dns_suffix"]:
        option, suffix = namer.spelling("dns_suffix"), namer["dns_suffix"]
        return {service: hosts.get(service) or root_url(option, f"{service}.{region}.{suffix}") for service in SETTINGS}
    cloud = _cloud_named(namer, region) if namer.label else vendor_of(hosts.get("elb", default_endpoint("elb", region)))
    is_public = region and cloud == vendor_of(default_endpoint("elb", region))
    return {
        service: hosts.get(service) or (default_endpoint(service, region) if is_public else hosts["elb"])
        for service in SETTINGS
    }


def _url(source: Source, service: str, region: str) -> str:
    url = source[SETTINGS[service]].replace("{region_name}", region)
    return url and root_url(source.spelling(SETTINGS[service]), url)


def _names_cloud(source: Source) -> bool:
    # Our own iam_endpoint may be a proxy in front of the usual cloud.
    login = IAM_HOST.search(source["iam_endpoint"].lower()) if source.is_ours else source["iam_endpoint"]
    return bool(login or source["dns_suffix"] or source["profile"])


def _cloud_named(source: Source, region: str) -> str:
    if source["iam_endpoint"]:
        return vendor_of(_url(source, "iam", region))
    return OTC if source["profile"].lower() in PROFILE_REGIONS else ""


def _require_public_hosts(sources: Sequence[Source], namer: Source, region: str) -> None:
    """Refuse to go on without an endpoint, unless the region's public host is the one that is meant."""
    advice = "set endpoint (or ELB_ENDPOINT) to the URL of its ELB"
    if namer.label and not namer["dns_suffix"]:
        setting, cloud = namer.spelling("iam_endpoint", "profile"), _cloud_named(namer, region)
        if not cloud:
            raise InvalidInput([f"endpoint: is required, because {setting} names a cloud of unknown hosts; {advice}"])
        if region and cloud != vendor_of(default_endpoint("elb", region)):
            raise InvalidInput([f"region: {region!r} is not known on {cloud}, which {setting} names; else {advice}"])
    for source in sources:
        if source["hosts_file"] or source["interface"].lower() not in ("", "public", "publicurl"):
            setting = source.spelling("hosts_file", "interface")
            raise InvalidInput([f"endpoint: is required, because {setting} asks for other hosts than the public ones"])
    if not region:
        raise InvalidInput(["region: is required unless endpoint is set (or set ELB_REGION)"])
