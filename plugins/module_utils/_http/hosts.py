# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Which cloud a region belongs to, and where its services are."""

from __future__ import annotations

import re
from urllib.parse import urlsplit

from .._errors import InvalidInput

OTC_REGIONS = ("eu-de", "eu-nl", "eu-ch2")
NOT_IN_ROOT_URL = re.compile(r"[^!-~]|[@?#\\]")
VERSION_PATH = re.compile(r"/v[123](\.0)?(/.*)?$")


def default_endpoint(service: str, region: str) -> str:
    """Return the public root URL of ``elb``, ``iam`` or ``vpc``."""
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
