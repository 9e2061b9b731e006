# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The pool (backend server group)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from .._dialect import V3, Dialect
from .._problems import Code, Problem
from .._schema.field import Field, Record, Resource
from .._schema.options import one_of
from .._schema.shapes import REFERENCE_LIST, TEXT
from .common import DESCRIPTION, NAME, PROTECTION, RESERVED_ADMIN_STATE, TIME_SHAPES, TIMES

# The protocols and algorithms of a shared load balancer's pools.
SHARED_PROTOCOLS = ("TCP", "UDP", "HTTP")
SHARED_ALGORITHMS = ("ROUND_ROBIN", "LEAST_CONNECTIONS", "SOURCE_IP")
TUPLE_HASHES = ("2_TUPLE_HASH", "3_TUPLE_HASH", "5_TUPLE_HASH")
COOKIE_TYPES = ("HTTP_COOKIE", "APP_COOKIE")
POOL_PROTOCOLS_BY_LISTENER = {
    "TCP": ("TCP",),
    "UDP": ("UDP", "QUIC"),
    "HTTP": ("HTTP",),
    "TERMINATED_HTTPS": ("HTTP",),
    "HTTPS": ("HTTP", "HTTPS", "GRPC"),
    "QUIC": ("HTTP", "HTTPS", "GRPC"),
    "TLS": ("TLS", "TCP"),
    "IP": ("IP",),
}
# The two subfields of ``az_affinity`` that set the minimum of healthy members in an availability zone (AZ).
AZ_THRESHOLDS = ("az_minimum_healthy_member_percentage", "az_minimum_healthy_member_count")
# This value switches one of the thresholds off.
THRESHOLD_OFF = -1


def _without_stale_cookie(persistence: Record) -> Record:
    """Drop a cookie name that is left from an earlier type. Only APP_COOKIE uses the name."""
    if persistence.get("type") == "APP_COOKIE":
        return persistence
    return {**persistence, "cookie_name": None}


def _complete_persistence(merged: Record, _live: Record | None, wanted: Record) -> Record:
    if merged.get("type") != "APP_COOKIE" and not wanted.get("cookie_name"):
        merged.pop("cookie_name", None)
    return merged


def _complete_az_affinity(merged: Record, _live: Record | None, wanted: Record) -> Record:
    # Exactly one threshold is in force, so setting one threshold switches the other off.
    percentage, count = AZ_THRESHOLDS
    for threshold, other_threshold in ((percentage, count), (count, percentage)):
        if wanted.get(threshold, THRESHOLD_OFF) != THRESHOLD_OFF and other_threshold not in wanted:
            merged[other_threshold] = THRESHOLD_OFF
    return merged


def _refine(pool: Record, _raw: Mapping[str, object]) -> None:
    # A server may return a type of session persistence that the protocol does not support.
    # The record says what takes effect.
    persistence = pool["session_persistence"] or {}
    if persistence.get("type") in COOKIE_TYPES and pool["protocol"] in ("TCP", "UDP"):
        pool["session_persistence"] = {**persistence, "type": "SOURCE_IP", "cookie_name": None}
    elif persistence.get("type") == "SOURCE_IP" and pool["protocol"] in ("HTTP", "HTTPS"):
        pool["session_persistence"] = None


def _check(pool: Record, dialect: Dialect) -> Iterator[Problem]:
    persistence = pool.get("session_persistence") or {}
    yield from _check_api_version(pool, dialect)
    yield from _check_algorithm(pool)
    yield from _check_type(pool)
    yield from _check_cookie_name(persistence)
    yield from _check_persistence_protocol(persistence, pool.get("protocol"))
    slow_start = pool.get("slow_start") or {}
    if persistence.get("type") and slow_start.get("enable"):
        text = (
            "Some of the vendor's documents say that slow start stops session_persistence from working. "
            "To switch one of the two options off, set it to {}."
        )
        yield Problem(Code.DISPUTED, "slow_start", text)
    yield from _check_az_affinity(pool.get("az_affinity") or {})


def _conflicting(path: str, text: str) -> Problem:
    return Problem(Code.CONFLICTING_OPTIONS, path, text)


def _check_api_version(pool: Record, dialect: Dialect) -> Iterator[Problem]:
    if dialect.has_dedicated_loadbalancers:
        return
    for name, accepted in (("protocol", SHARED_PROTOCOLS), ("lb_algorithm", SHARED_ALGORITHMS)):
        value = pool.get(name)
        if value and value not in accepted:
            text = f"API version {dialect.version} accepts only {one_of(accepted)}. The value {value} needs v3."
            yield Problem(Code.UNSUPPORTED, name, text)


def _check_algorithm(pool: Record) -> Iterator[Problem]:
    protocol = pool.get("protocol")
    algorithm = pool.get("lb_algorithm")
    if not protocol:
        return
    if algorithm == "QUIC_CID" and protocol != "QUIC":
        yield _conflicting("lb_algorithm", f"The algorithm QUIC_CID needs the protocol QUIC, not {protocol}.")
    if algorithm in TUPLE_HASHES and protocol != "IP":
        yield _conflicting("lb_algorithm", f"The algorithm {algorithm} needs the protocol IP, not {protocol}.")


def _check_type(pool: Record) -> Iterator[Problem]:
    if pool.get("type") != "ip":
        return
    if pool.get("vpc_id"):
        yield _conflicting("vpc_id", "This option cannot be set in a pool of type ip.")
    if pool.get("protocol") == "IP":
        yield _conflicting("type", "The type ip cannot be used with the protocol IP.")


def _check_az_affinity(affinity: Record) -> Iterator[Problem]:
    thresholds = [affinity.get(name) for name in AZ_THRESHOLDS]
    if affinity.get("enable") and None not in thresholds and thresholds.count(THRESHOLD_OFF) != 1:
        yield _conflicting("az_affinity", f"Exactly one of {' and '.join(AZ_THRESHOLDS)} must be {THRESHOLD_OFF}.")


def _check_cookie_name(persistence: Record) -> Iterator[Problem]:
    persistence_type = persistence.get("type")
    if persistence_type and persistence_type != "APP_COOKIE" and persistence.get("cookie_name"):
        text = f"This option needs the type APP_COOKIE, not {persistence_type}."
        yield _conflicting("session_persistence.cookie_name", text)


def _check_persistence_protocol(persistence: Record, protocol: str | None) -> Iterator[Problem]:
    persistence_type = persistence.get("type")
    if protocol in ("TCP", "UDP", "QUIC"):
        if persistence_type and persistence_type != "SOURCE_IP":
            text = f"The value must be SOURCE_IP in a {protocol} pool, not {persistence_type}."
            yield _conflicting("session_persistence.type", text)
        if (persistence.get("persistence_timeout") or 0) > 60:
            text = f"The value must be from 1 to 60 in a {protocol} pool."
            yield _conflicting("session_persistence.persistence_timeout", text)
    elif protocol in ("HTTP", "HTTPS") and persistence_type and persistence_type not in COOKIE_TYPES:
        text = f"The value must be {one_of(COOKIE_TYPES)} in an {protocol} pool, not {persistence_type}."
        yield _conflicting("session_persistence.type", text)


def whole_pool_errors(pool: Record) -> Iterator[Problem]:
    """Yield the errors that can be found only in a complete pool, after the live values are filled in."""
    persistence = pool.get("session_persistence") or {}
    if persistence.get("type") == "APP_COOKIE" and not persistence.get("cookie_name"):
        text = "This option is required with the type APP_COOKIE."
        yield Problem(Code.MISSING_OPTION, "session_persistence.cookie_name", text)
    if pool.get("protocol") == "QUIC" and not persistence.get("type"):
        text = "A QUIC pool must have session persistence of type SOURCE_IP."
        yield Problem(Code.MISSING_OPTION, "session_persistence", text)


def listener_mismatch(listener: Record, pool: Record) -> str:
    """Return why the listener cannot use the pool, or an empty string."""
    allowed = POOL_PROTOCOLS_BY_LISTENER.get(listener.get("protocol") or "")
    protocol = pool.get("protocol")
    if not allowed or protocol not in POOL.field("protocol").choices:
        return ""
    if protocol not in allowed:
        return (
            f"The {listener['protocol']} listener {listener['name']!r} "
            f"accepts only {one_of(allowed)} pools, not {protocol} pools."
        )
    if protocol == "GRPC" and listener["protocol"] == "HTTPS" and not listener.get("http2_enable"):
        return f"A GRPC pool needs http2_enable on the listener {listener['name']!r}."
    if listener["protocol"] == "TLS":
        return _tls_listener_mismatch(pool)
    return ""


def _tls_listener_mismatch(pool: Record) -> str:
    if pool["protocol"] == "TCP" and pool.get("ip_version") == "dualstack":
        return "A TCP pool behind a TLS listener needs ip_version v4."
    affinity = pool.get("az_affinity") or {}
    if affinity.get("enable"):
        return "A pool behind a TLS listener cannot have az_affinity."
    return ""


def _switchable(name: str, *fields: Field, protocols: tuple[str, ...] = (), huawei_only: bool = False) -> Field:
    """Declare an object that its subfield ``enable`` switches on and off."""
    enable = Field("enable", "bool", server_default=False, always_sent=True)
    return Field(
        name,
        "dict",
        fields=(enable, *fields),
        enabled_by="enable",
        versions=V3,
        protocols=protocols,
        huawei_only=huawei_only,
    )


POOL = Resource(
    "pool",
    plural="pools",
    noun="pool",
    parent="loadbalancer",
    fields=(
        NAME,
        DESCRIPTION,
        Field("loadbalancer_id", option="loadbalancer", ref="loadbalancer", write_only=True),
        Field("listener_id", option="listener", ref="listener", write_only=True),
        Field(
            "protocol",
            choices=(*SHARED_PROTOCOLS, "HTTPS", "QUIC", "TLS", "GRPC", "IP"),
            disputed=("GRPCS",),
            huawei_values=("TLS", "GRPC", "IP"),
            required=True,
            create_only=True,
        ),
        Field("lb_algorithm", choices=(*SHARED_ALGORITHMS, "QUIC_CID", *TUPLE_HASHES), default="ROUND_ROBIN"),
        Field(
            "session_persistence",
            "dict",
            fields=(
                Field("type", choices=("SOURCE_IP", *COOKIE_TYPES), required=True),
                Field(
                    "cookie_name",
                    nullable=True,
                    bounds=(1, 1024),
                    pattern="[A-Za-z0-9._-]*",
                    pattern_text="made of letters, digits, hyphens, underscores and dots",
                ),
                Field("persistence_timeout", "int", bounds=(1, 1440)),
            ),
            enabled_by="type",
            nullable=True,
            from_api=_without_stale_cookie,
            complete=_complete_persistence,
        ),
        _switchable("slow_start", Field("duration", "int", bounds=(30, 1200)), protocols=("HTTP", "HTTPS")),
        Field("member_deletion_protection_enable", "bool", server_default=False, versions=V3),
        Field("type", choices=("instance", "ip", ""), server_default="", set_once=True, versions=V3),
        Field(
            "vpc_id", name_alias="vpc", ref="vpc", server_default="", set_once=True, chosen_by_cloud=True, versions=V3
        ),
        Field(
            "ip_version", choices=("v4", "dualstack"), disputed=("v6",), create_only=True, versions=V3, huawei_only=True
        ),
        Field(
            "quic_cid_hash_strategy",
            "dict",
            fields=(
                Field("len", "int", bounds=(1, 20), server_default=3, always_sent=True),
                Field("offset", "int", bounds=(0, 19), server_default=1, always_sent=True),
            ),
            versions=V3,
            huawei_only=True,
        ),
        Field(
            "az_affinity",
            "dict",
            fields=(
                Field("enable", "bool", server_default=False, required=True, always_sent=True),
                Field(AZ_THRESHOLDS[0], "int", bounds=(-1, 100)),
                Field(AZ_THRESHOLDS[1], "int", bounds=(-1, 10000)),
                Field(
                    "az_unhealthy_fallback_strategy",
                    choices=(
                        "forward_to_all_member_of_local_az",
                        "forward_to_healthy_member_of_remote_az",
                        "forward_to_all_healthy_member",
                        "forward_to_all_member",
                    ),
                    server_default="forward_to_all_member_of_local_az",
                ),
            ),
            enabled_by="enable",
            complete=_complete_az_affinity,
            protocols=("IP", "TCP", "UDP"),
            versions=V3,
            huawei_only=True,
        ),
        Field(
            "any_port_enable",
            "bool",
            server_default=False,
            update_disputed=True,
            protocols=("TCP", "UDP", "QUIC"),
            versions=V3,
            huawei_only=True,
        ),
        _switchable(
            "connection_drain", Field("timeout", "int", bounds=(10, 4000), chosen_by_cloud=True), huawei_only=True
        ),
        Field(
            "pool_health",
            "dict",
            fields=(Field("minimum_healthy_member_count", "int", bounds=(0, 1), server_default=0),),
            versions=V3,
            huawei_only=True,
        ),
        Field("public_border_group", server_default="center", create_only=True, versions=V3, huawei_only=True),
        *PROTECTION,
        RESERVED_ADMIN_STATE,
    ),
    reported={
        "loadbalancers": [],
        "listeners": [],
        "members": [],
        "healthmonitor_id": None,
        "provisioning_status": "ACTIVE",
        "project_id": None,
        "enterprise_project_id": None,
        **TIMES,
    },
    reported_shapes={
        "loadbalancers": REFERENCE_LIST,
        "listeners": REFERENCE_LIST,
        "members": REFERENCE_LIST,
        "healthmonitor_id": TEXT,
        **TIME_SHAPES,
    },
    check=_check,
    refine=_refine,
    can_be_duplicated=True,
)
