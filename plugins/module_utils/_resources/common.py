# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Fields that several resources share."""

from __future__ import annotations

import ipaddress
import re

from .._dialect import V3_AND_V2
from .._schema.field import Field
from .._schema.shapes import SINGLE_VALUE
from .._schema.sizes import quoted

LOOKS_LIKE_ID = re.compile(r"[0-9a-f]{32}|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
NAME = Field("name", bounds=(0, 255), server_default="")
DESCRIPTION = Field("description", bounds=(0, 255), server_default="")
# This option has no effect. It is accepted so that a request body from the API reference works as task arguments.
RESERVED_ADMIN_STATE = Field("admin_state_up", "bool", choices=(True,), never_sent=True)
PROTECTION = (
    Field(
        "protection_status",
        choices=("nonProtection", "consoleProtection"),
        server_default="nonProtection",
        versions=V3_AND_V2,
        huawei_only=True,
    ),
    Field(
        "protection_reason",
        bounds=(0, 255),
        pattern="[^<>]*",
        pattern_text="text without < and >",
        server_default="",
        versions=V3_AND_V2,
        huawei_only=True,
    ),
)
# The timestamps that the server reports, with the values to use if they are missing.
TIMES = {"created_at": None, "updated_at": None}
# Resources with the same name are sorted by the time of their creation.
TIME_SHAPES = {"created_at": SINGLE_VALUE}
PORTS = (1, 65535)
HOST_PATTERN = "[A-Za-z0-9][A-Za-z0-9.-]*"
HOST_PATTERN_TEXT = "made of letters, digits, hyphens and dots, and start with a letter or digit"


def normalize_address(text: str) -> str:
    """Return the standard spelling of an IP address. Raise ValueError if the text is not an address."""
    try:
        return str(ipaddress.ip_address(text.strip().removeprefix("[").removesuffix("]")))
    except ValueError:
        raise ValueError(f"The value must be an IPv4 or IPv6 address, not {quoted(text)}.") from None


def read_address(text: str) -> str:
    """Return the standard spelling of an address from the server. Only IPv6 has several spellings."""
    return normalize_address(text) if ":" in text else text
