# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The health monitor (health check)."""

from __future__ import annotations

from collections.abc import Iterator

from .._dialect import Dialect
from .._problems import Code, Problem
from .._schema.field import Field, Record, Resource
from .._schema.options import one_of
from .common import HOST_PATTERN, HOST_PATTERN_TEXT, NAME, PORTS

# The types of health check that a shared load balancer has.
SHARED_TYPES = ("TCP", "UDP_CONNECT", "HTTP")
TYPES_BY_POOL_PROTOCOL = {
    **dict.fromkeys(("UDP", "QUIC"), ("UDP_CONNECT",)),
    **dict.fromkeys(("TCP", "IP"), ("TCP", "HTTP", "HTTPS")),
    **dict.fromkeys(("HTTP", "HTTPS", "GRPC", "TLS"), ("TCP", "HTTP", "HTTPS", "TLS", "GRPC")),
}
HTTP_FIELDS = ("domain_name", "url_path", "http_method", "expected_codes")


def is_on(monitor: Record | None) -> bool:
    return bool(monitor and monitor["admin_state_up"])


def unused_fields(monitor_type: str) -> tuple[str, ...]:
    """Return the fields that a health check of this type ignores."""
    return HTTP_FIELDS if monitor_type in ("TCP", "UDP_CONNECT", "TLS", "PING") else ()


def _check(monitor: Record, dialect: Dialect) -> Iterator[Problem]:
    if not dialect.has_dedicated_loadbalancers and monitor.get("type", "TCP") not in SHARED_TYPES:
        text = (
            f"API version {dialect.version} accepts only {one_of(SHARED_TYPES)}. The type {monitor['type']} needs v3."
        )
        yield Problem(Code.UNSUPPORTED, "type", text)


MONITOR = Resource(
    "healthmonitor",
    plural="healthmonitors",
    noun="health monitor",
    parent="pool",
    is_part=True,
    fields=(
        Field(
            "type",
            choices=(*SHARED_TYPES, "HTTPS", "TLS", "GRPC"),
            huawei_values=("TLS", "GRPC"),
            disputed=("PING", "GRPCS"),
            synonyms={"UDP": "UDP_CONNECT"},
        ),
        Field("delay", "int", bounds=(1, 50), default=5),
        Field("timeout", "int", bounds=(1, 50), default=3),
        Field("max_retries", "int", bounds=(1, 10), default=3),
        Field("max_retries_down", "int", bounds=(1, 10), server_default=3, versions=("v3", "v2.0")),
        Field("monitor_port", "int", bounds=PORTS, nullable=True),
        Field(
            "domain_name",
            bounds=(1, 100),
            pattern=HOST_PATTERN,
            pattern_text=HOST_PATTERN_TEXT,
            nullable=True,
            compare_as=str.lower,
        ),
        Field(
            "url_path",
            bounds=(1, 255),
            pattern=r"/[\w/.%?#&;~!()*\[\]@$^:',+=-]{0,79}",
            disputed_pattern="/.*",
            pattern_text="a path that starts with / and has at most 80 letters, digits and -/.%?#&_;~!()*[]@$^:',+=",
            server_default="/",
        ),
        Field(
            "expected_codes",
            bounds=(1, 64),
            pattern=r"\d+(-\d+)?(, *\d+(-\d+)?)*",
            pattern_text="status codes such as '200', '200,202' or '200-204'",
            normalize=lambda codes: codes.replace(" ", ""),
            compare_as=lambda codes: frozenset(codes.replace(" ", "").split(",")),
        ),
        Field(
            "http_method",
            choices=("GET", "HEAD", "POST", "PUT", "DELETE", "TRACE", "OPTIONS", "CONNECT", "PATCH"),
            server_default="GET",
            huawei_only=True,
        ),
        Field("admin_state_up", "bool", server_default=True),
        NAME,
    ),
    reported={"provisioning_status": "ACTIVE"},
    check=_check,
)
