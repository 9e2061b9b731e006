# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The public endpoints of the two vendors (Huawei Cloud and Open Telekom Cloud), and how to read a user's URL."""

from __future__ import annotations

import re
from urllib.parse import urlsplit

from .._errors import InvalidInput
from .._problems import Code, Problem

OTC = "Open Telekom Cloud"
HUAWEI = "Huawei Cloud"
OTC_REGIONS = ("eu-de", "eu-nl", "eu-ch2")
# A profile is the name of a predefined cloud in clouds.yaml. These are the known profiles, each with its regions.
REGIONS_OF_OTC_PROFILE = {"otc": ("eu-de", "eu-nl"), "otc-swiss": ("eu-ch2",)}
VENDOR_OF_DNS_SUFFIX = {".otc.t-systems.com": OTC, ".myhuaweicloud.com": HUAWEI, ".myhuaweicloud.eu": HUAWEI}
IAM_HOST = re.compile(r"(?:^|//)iam(?:-pub)?\.(?:(?P<region>[a-z]+-[a-z0-9-]+)\.)?")
ELB_HOST = re.compile(r"(?:https://)?(?P<host>elb\.(?P<region>[a-z0-9-]+)\.[a-z0-9.-]+)(?::443)?(?:/|$)")
# Anything but visible ASCII, the characters that mark a user name, query or fragment, and the backslash.
NOT_IN_ROOT_URL = re.compile(r"[^!-~]|[@?#\\]")
VERSION_PATH = re.compile(r"/v[123](\.0)?(/.*)?$")
DEFAULT_PORTS = {"http": 80, "https": 443}


def default_endpoint(service: str, region: str) -> str:
    """Return the public root URL of ``elb``, ``iam``, ``vpc`` or ``ecs``."""
    if region == "eu-ch2":
        host = "iam-pub" if service == "iam" else service
        return f"https://{host}.eu-ch2.sc.otc.t-systems.com"
    if region in OTC_REGIONS:
        return f"https://{service}.{region}.otc.t-systems.com"
    if region.startswith("eu-west-1"):
        return f"https://{service}.{region}.myhuaweicloud.eu"
    return f"https://{service}.{region}.myhuaweicloud.com"


def root_url(spelling: str, url: str) -> str:
    """Return a user's URL without a pasted version path or final slash. ``spelling`` is the setting that has it."""
    text = "The value must be a URL such as https://elb.example.com, without login, query or spaces."
    invalid = InvalidInput(Problem(Code.INVALID_VALUE, spelling, text))
    try:
        parts = urlsplit(url if "://" in url else f"https://{url}")
        port = parts.port
    except ValueError:
        raise invalid from None
    if parts.scheme not in DEFAULT_PORTS or not parts.hostname or NOT_IN_ROOT_URL.search(url):
        raise invalid

    is_ipv6_address = ":" in parts.hostname
    host = f"[{parts.hostname}]" if is_ipv6_address else parts.hostname
    if port not in (None, DEFAULT_PORTS[parts.scheme]):
        host = f"{host}:{port}"
    path = VERSION_PATH.sub("", parts.path).rstrip("/")
    return f"{parts.scheme}://{host}{path}"


def vendor_of_url(url: str) -> str:
    """Return OTC or HUAWEI for a public host of that vendor, and an empty string for any other host."""
    host = urlsplit(url).hostname or ""
    for suffix, vendor in VENDOR_OF_DNS_SUFFIX.items():
        if host.endswith(suffix):
            return vendor
    return ""


def vendor_of_region(region: str) -> str:
    """Return OTC or HUAWEI. A region that we do not know counts as one of Huawei Cloud."""
    return vendor_of_url(default_endpoint("elb", region))


def is_otc(region: str, elb_url: str) -> bool:
    return region in OTC_REGIONS or vendor_of_url(elb_url) == OTC


def is_iam_url(url: str) -> bool:
    """Tell whether the host's name starts with ``iam.`` or ``iam-pub.``, on any cloud."""
    return bool(IAM_HOST.search(url.lower()))


def region_of_iam_url(url: str) -> str:
    """Return the region in a host such as iam.eu-de.example.com, or an empty string."""
    found = IAM_HOST.search(url.lower())
    if not found:
        return ""
    return found["region"] or ""


def region_of_elb_url(url: str) -> str:
    """Return the region of a vendor's public ELB host, or an empty string for any other host."""
    found = ELB_HOST.match(url.lower())
    if found and default_endpoint("elb", found["region"]) == f"https://{found['host']}":
        return found["region"]
    return ""
