# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The listener."""

from __future__ import annotations

from collections.abc import Iterator

from .._dialect import V3, V3_AND_V2, Dialect
from .._problems import Doubt
from .._schema.field import Field, Record, Resource
from .._schema.options import one_of
from .common import DESCRIPTION, NAME, PORTS, PROTECTION, RESERVED_ADMIN_STATE, TIMES
from .ipgroup import ACCESS_CONTROL
from .tags import TAGS

HTTPS = ("HTTPS", "TERMINATED_HTTPS")
LAYER_7 = ("HTTP", *HTTPS, "QUIC")
WITH_TLS = (*HTTPS, "TLS", "QUIC")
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
CERTIFICATE_TYPES = {
    "default_tls_container_ref": ("server", "server_sm"),
    "sni_container_refs": ("server", "server_sm"),
    "client_ca_tls_container_ref": ("client",),
}


def certificates_of(listener: Record, field: str = "") -> list[str]:
    """Return the ids of the certificates in one field, or in all."""
    values = [listener[name] for name in ([field] if field else CERTIFICATE_TYPES)]
    return [item for value in values if value for item in (value if isinstance(value, list) else [value])]


def transport_of(protocol: str) -> str:
    """Return what, with the port, tells the listeners of a load balancer apart."""
    return "UDP" if protocol in ("UDP", "QUIC") else "IP" if protocol == "IP" else "TCP"


def _check(listener: Record, dialect: Dialect) -> Iterator[str]:
    protocol = listener.get("protocol")
    if not dialect.has_dedicated_loadbalancers and protocol and protocol not in SHARED_PROTOCOLS:
        yield f"protocol: API version {dialect.version} takes {one_of(SHARED_PROTOCOLS)}; {protocol} needs v3"
    if protocol == "IP" and listener.get("enhance_l7policy_enable"):
        yield Doubt("enhance_l7policy_enable: by most sources, it needs an HTTP, HTTPS or QUIC listener")
    ranges = sorted((item["start_port"], item["end_port"]) for item in listener.get("port_ranges") or ())
    if ranges and listener.get("protocol_port"):
        yield "protocol_port: must be 0 or omitted with port_ranges"
    if any(start > end for start, end in ranges):
        yield "port_ranges: start_port must not be above end_port"
    elif any(ranges[index][0] <= ranges[index - 1][1] for index in range(1, len(ranges))):
        yield "port_ranges: must not overlap"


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
    check=_check,
)
