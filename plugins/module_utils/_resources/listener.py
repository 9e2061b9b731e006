# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The listener."""

from __future__ import annotations

from collections.abc import Iterator

from .._dialect import V3, V3_AND_V2, Dialect
from .._problems import Code, Problem
from .._schema.field import Field, Record, Resource
from .._schema.options import one_of
from .._schema.shapes import REFERENCE_LIST
from .common import DESCRIPTION, NAME, PORTS, PROTECTION, RESERVED_ADMIN_STATE, TIME_SHAPES, TIMES
from .ipgroup import ACCESS_CONTROL
from .tags import TAGS

HTTPS = ("HTTPS", "TERMINATED_HTTPS")
LAYER_7 = ("HTTP", *HTTPS, "QUIC")
WITH_TLS = (*HTTPS, "TLS", "QUIC")
# The protocols of a shared load balancer's listeners.
SHARED_PROTOCOLS = ("TCP", "UDP", "HTTP", *HTTPS)
TLS_POLICIES = (
    *("tls-1-0-inherit", "tls-1-0", "tls-1-1", "tls-1-2", "tls-1-2-strict", "tls-1-2-fs", "tls-1-0-with-1-3"),
    *("tls-1-2-fs-with-1-3", "hybrid-policy-1-0", "tls-1-2-strict-no-cbc"),
)
PORT_HEADERS = ("Port", "For-Port")
HUAWEI_HEADERS = ("Proto", "ELB-ID", "TLS-Certificate-ID", "TLS-Protocol", "TLS-Cipher")
RENAMABLE_HEADERS = (
    "Clientcert",
    *(f"Clientcert-{part}" for part in ("subjectdn", "issuerdn", "fingerprint", "clientverify", "serialnumber")),
    *("Clientcert-ciphers", "Clientcert-end", "Tls-Alpn-Protocol", "Tls-Sni", "Tls-Ja3", "Tls-Ja4"),
)
INSERT_HEADERS = Field(
    "insert_headers",
    "dict",
    any_case_keys=True,
    fields=(
        Field("X-Forwarded-ELB-IP", "bool", server_default=False),
        Field("X-Forwarded-Host", "bool", server_default=True),
        Field("X-Real-IP", "bool", server_default=False, versions=V3, huawei_only=True),
        Field("X-Forwarded-For-Processing-Mode", nullable=True, versions=V3, huawei_only=True),
        *(Field(f"X-Forwarded-{name}", "bool", server_default=False, versions=V3) for name in PORT_HEADERS),
        *(
            Field(f"X-Forwarded-{name}", "bool", server_default=False, versions=V3, huawei_only=True)
            for name in HUAWEI_HEADERS
        ),
        *(
            Field(f"X-Forwarded-{name}-enable", "bool", server_default=False, versions=V3, huawei_only=True)
            for name in RENAMABLE_HEADERS
        ),
        *(
            Field(f"X-Forwarded-{name}-alias", nullable=True, versions=V3, huawei_only=True)
            for name in ("TLS-Protocol", "TLS-Cipher", *RENAMABLE_HEADERS)
        ),
    ),
    versions=V3_AND_V2,
)
# The fields that refer to certificates, each with the types of certificate that the field accepts.
CERTIFICATE_TYPES = {
    "default_tls_container_ref": ("server", "server_sm"),
    "sni_container_refs": ("server", "server_sm"),
    "client_ca_tls_container_ref": ("client",),
}


def certificates_of(listener: Record, field: str = "") -> list[str]:
    """Return the ids of the certificates in one field of the listener. Without ``field``, look in all fields."""
    field_names = [field] if field else list(CERTIFICATE_TYPES)
    ids: list[str] = []
    for name in field_names:
        value = listener[name]
        if isinstance(value, list):
            ids.extend(value)
        elif value:
            ids.append(value)
    return ids


def transport_of(protocol: str) -> str:
    """Return the transport protocol. Two listeners may have the same port only if their transport protocols differ."""
    if protocol in ("UDP", "QUIC"):
        return "UDP"
    return "IP" if protocol == "IP" else "TCP"


def _check(listener: Record, dialect: Dialect) -> Iterator[Problem]:
    protocol = listener.get("protocol")
    if not dialect.has_dedicated_loadbalancers and protocol and protocol not in SHARED_PROTOCOLS:
        text = (
            f"API version {dialect.version} accepts only {one_of(SHARED_PROTOCOLS)}. The protocol {protocol} needs v3."
        )
        yield Problem(Code.UNSUPPORTED, "protocol", text)
    if protocol == "IP" and listener.get("enhance_l7policy_enable"):
        text = "Most of the vendor's documents say that this option needs an HTTP, HTTPS or QUIC listener."
        yield Problem(Code.DISPUTED, "enhance_l7policy_enable", text)
    if listener.get("port_ranges"):
        yield from _check_port_ranges(listener)


def _check_port_ranges(listener: Record) -> Iterator[Problem]:
    ranges = sorted((port_range["start_port"], port_range["end_port"]) for port_range in listener["port_ranges"])
    if listener.get("protocol_port"):
        yield Problem(
            Code.CONFLICTING_OPTIONS, "protocol_port", "This option must be 0 or omitted when port_ranges is given."
        )
    if any(start > end for start, end in ranges):
        yield Problem(Code.INVALID_VALUE, "port_ranges", "The start_port of a range must not be above its end_port.")
    elif any(next_start <= end for (_start, end), (next_start, _next_end) in zip(ranges, ranges[1:])):
        yield Problem(Code.CONFLICTING_OPTIONS, "port_ranges", "The ranges must not overlap.")


def _huawei_flag(name: str, protocols: tuple[str, ...] = ()) -> Field:
    return Field(name, "bool", server_default=False, protocols=protocols, versions=V3, huawei_only=True)


LISTENER = Resource(
    "listener",
    plural="listeners",
    noun="listener",
    parent="loadbalancer",
    fields=(
        NAME,
        DESCRIPTION,
        Field("loadbalancer_id", option="loadbalancer", ref="loadbalancer", write_only=True, required=True),
        Field(
            "protocol",
            choices=(*SHARED_PROTOCOLS, "QUIC", "TLS", "IP"),
            huawei_values=("QUIC", "TLS", "IP"),
            required=True,
            create_only=True,
            compare_as=lambda protocol: "HTTPS" if protocol in HTTPS else protocol,
        ),
        Field("protocol_port", "int", bounds=(0, 65535), required=True, create_only=True),
        Field(
            "port_ranges",
            "dict",
            is_list=True,
            max_items=10,
            fields=tuple(Field(name, "int", bounds=PORTS, required=True) for name in ("start_port", "end_port")),
            create_only=True,
            protocols=("TCP", "UDP", "TLS"),
            versions=V3,
            huawei_only=True,
        ),
        Field("default_pool_id", option="default_pool", ref="pool", nullable=True),
        Field("default_tls_container_ref", ref="certificate", from_api=lambda ref: ref or None, protocols=WITH_TLS),
        Field("client_ca_tls_container_ref", ref="certificate", nullable=True, protocols=WITH_TLS),
        Field("sni_container_refs", is_list=True, ref="certificate", protocols=WITH_TLS),
        Field("sni_match_algo", choices=("wildcard", "longest_suffix"), server_default="wildcard", versions=V3),
        Field("tls_ciphers_policy", choices=TLS_POLICIES, open_choices=True, chosen_by_cloud=True),
        Field("security_policy_id", name_alias="security_policy", ref="security_policy", nullable=True, versions=V3),
        Field("http2_enable", "bool", server_default=False),
        INSERT_HEADERS,
        Field("keepalive_timeout", "int", bounds=(0, 4000), versions=V3),
        Field("client_timeout", "int", bounds=(1, 300), protocols=LAYER_7, versions=V3),
        Field("member_timeout", "int", bounds=(1, 300), protocols=LAYER_7, versions=V3),
        Field("enable_member_retry", "bool", server_default=True, protocols=LAYER_7, versions=V3),
        Field("transparent_client_ip_enable", "bool", versions=V3),
        Field(
            "enhance_l7policy_enable",
            "bool",
            server_default=False,
            default_varies=True,
            cannot_disable=True,
            protocols=(*LAYER_7, "IP"),
            versions=V3,
        ),
        ACCESS_CONTROL,
        Field(
            "quic_config",
            "dict",
            fields=(
                Field("quic_listener_id", option="quic_listener", ref="listener", required=True),
                Field("enable_quic_upgrade", "bool", server_default=False),
            ),
            enabled_by="quic_listener_id",
            nullable=True,
            versions=V3,
            huawei_only=True,
        ),
        _huawei_flag("gzip_enable", LAYER_7),
        _huawei_flag("proxy_protocol_enable"),
        _huawei_flag("ssl_early_data_enable", WITH_TLS),
        _huawei_flag("nat64_enable"),
        Field("cps", "int", bounds=(0, 1000000), server_default=0, versions=V3, huawei_only=True),
        Field("connection", "int", bounds=(0, 1000000), server_default=0, versions=V3, huawei_only=True),
        TAGS,
        *PROTECTION,
        Field("connection_limit", "int", choices=(-1,), never_sent=True),
        RESERVED_ADMIN_STATE,
    ),
    reported={"loadbalancers": [], "provisioning_status": "ACTIVE", "project_id": None, **TIMES},
    reported_shapes={"loadbalancers": REFERENCE_LIST, **TIME_SHAPES},
    check=_check,
)
