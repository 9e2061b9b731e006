"""Listeners."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator
from typing import Any

from ..cloud import Call
from ..errors import conflict, require
from ..messages import Json
from ..schema import (
    ALWAYS_UP,
    EVERYWHERE,
    HUAWEI,
    HUAWEI_V3,
    IDENTITY,
    OTC_V2_0,
    PROTECTION,
    TAG,
    TEXT,
    V3,
    Field,
    defaults,
    number,
    one_of,
)
from .access_control import check_groups, group_ids, interpret_empty_object
from .attachments import attach_as_default, pools_behind
from .base import Resource, filters
from .members import member_values
from .policies import LAYER_7, POLICIES
from .tagging import check_at_creation, shown_tags

SECURE = ("HTTPS", "TERMINATED_HTTPS", "TLS", "QUIC")
BASIC_TLS_POLICIES = "tls-1-0-inherit tls-1-0 tls-1-1 tls-1-2 tls-1-2-strict"
V3_TLS_POLICIES = "tls-1-2-fs tls-1-0-with-1-3 tls-1-2-fs-with-1-3 hybrid-policy-1-0 tls-1-2-strict-no-cbc"
HUAWEI_FLAG = Field(bool, sites=HUAWEI_V3, default=False)
HUAWEI_TEXT = Field(str, sites=HUAWEI_V3)
ALIASED_HEADERS = [
    f"X-Forwarded-{name}"
    for name in (
        *("Clientcert", "Clientcert-subjectdn", "Clientcert-issuerdn", "Clientcert-fingerprint", "Clientcert-end"),
        *("Clientcert-clientverify", "Clientcert-serialnumber", "Clientcert-ciphers"),
        *("Tls-Alpn-Protocol", "Tls-Sni", "Tls-Ja3", "Tls-Ja4"),
    )
]
INSERT_HEADERS = {
    "X-Forwarded-ELB-IP": Field(bool, default=False),
    "X-Forwarded-Host": Field(bool, default=True),
    "X-Forwarded-Port": Field(bool, sites=V3, default=False),
    "X-Forwarded-For-Port": Field(bool, sites=V3, default=False),
    "X-Real-IP": HUAWEI_FLAG,
    **{f"X-Forwarded-{name}": HUAWEI_FLAG for name in ("Proto", "ELB-ID", "TLS-Certificate-ID")},
    **{f"X-Forwarded-TLS-{name}": HUAWEI_FLAG for name in ("Protocol", "Cipher")},
    **{f"X-Forwarded-{name}": HUAWEI_TEXT for name in ("TLS-Protocol-alias", "TLS-Cipher-alias")},
    "X-Forwarded-For-Processing-Mode": HUAWEI_TEXT,
    **{f"{name}-enable": HUAWEI_FLAG for name in ALIASED_HEADERS},
    **{f"{name}-alias": HUAWEI_TEXT for name in ALIASED_HEADERS},
}
PORT_RANGE = {"start_port": number(1, 65535, required=True), "end_port": number(1, 65535, required=True)}
IPGROUP = {
    "ipgroup_id": Field(str, required=True),
    "enable_ipgroup": Field(bool, default=True),
    "type": one_of("white black", default="white"),
}
QUIC_CONFIG = {"quic_listener_id": Field(str, required=True), "enable_quic_upgrade": Field(bool, default=False)}
FIELDS = {
    **IDENTITY,
    **PROTECTION,
    "created_at": Field(str, "R"),
    "updated_at": Field(str, "R"),
    "name": TEXT,
    "description": TEXT,
    "admin_state_up": ALWAYS_UP,
    "loadbalancer_id": Field(str, "C", required=True),
    "loadbalancers": Field(list, "R"),
    "protocol": one_of("TCP UDP HTTP HTTPS TERMINATED_HTTPS QUIC TLS IP", use="CR", required=True),
    "protocol_port": number(0, 65535, use="CR"),
    "port_ranges": Field(list, "CR", HUAWEI_V3, dedicated=True, span=(1, 10), item=Field(dict, keys=PORT_RANGE)),
    "default_pool_id": Field(str, nullable=True, span=(1, 36)),
    "default_tls_container_ref": Field(str),
    "client_ca_tls_container_ref": Field(str, nullable=True),
    "sni_container_refs": Field(list, default=[], span=(0, 50), item=Field(str)),
    "sni_match_algo": one_of("wildcard longest_suffix", sites=V3, default="wildcard"),
    "tls_ciphers_policy": one_of(f"{BASIC_TLS_POLICIES} {V3_TLS_POLICIES}"),
    "security_policy_id": Field(str, sites=V3, nullable=True, dedicated=True, span=(1, 36)),
    "http2_enable": Field(bool, default=False),
    "insert_headers": Field(dict, sites=EVERYWHERE & ~OTC_V2_0, default=defaults(INSERT_HEADERS), keys=INSERT_HEADERS),
    "keepalive_timeout": number(0, 4000, sites=V3),
    "client_timeout": number(1, 300, sites=V3),
    "member_timeout": number(1, 300, sites=V3),
    "enable_member_retry": Field(bool, sites=V3, default=True),
    "transparent_client_ip_enable": Field(bool, sites=V3),
    "enhance_l7policy_enable": Field(bool, sites=V3, default=False, dedicated=True),
    "ipgroup": Field(dict, sites=V3, keys=IPGROUP),
    "quic_config": Field(dict, sites=HUAWEI_V3, nullable=True, dedicated=True, keys=QUIC_CONFIG),
    **dict.fromkeys(("gzip_enable", "proxy_protocol_enable", "ssl_early_data_enable", "nat64_enable"), HUAWEI_FLAG),
    "cps": number(0, 1000000, 0, sites=HUAWEI_V3),
    "connection": number(0, 1000000, 0, sites=HUAWEI_V3),
    "tags": Field(list, "CR", default=[], item=TAG, write_sites=V3),
    "connection_limit": number(-1, 2**31 - 1, -1, write_sites=EVERYWHERE & ~V3),
    "enterprise_project_id": Field(str, "R", HUAWEI_V3),
}
PROTOCOLS_WITH = {
    **dict.fromkeys(("client_timeout", "member_timeout", "enable_member_retry"), LAYER_7),
    **dict.fromkeys(("enhance_l7policy_enable", "gzip_enable"), LAYER_7),
    **dict.fromkeys(("default_tls_container_ref", "client_ca_tls_container_ref", "sni_container_refs"), SECURE),
    "port_ranges": ("TCP", "UDP", "TLS"),
}


def port_spans(listener: Json) -> list[tuple[int, int]]:
    ranges = listener["port_ranges"] or ()
    return [(span["start_port"], span["end_port"]) for span in ranges] or [(listener["protocol_port"],) * 2]


def check_ports(call: Call, listener: Json, shared: bool) -> None:
    protocol, port = listener["protocol"], listener["protocol_port"]
    if listener["port_ranges"] or protocol == "IP":
        require(not port, "protocol_port must be 0 on this listener.")
        listener["protocol_port"] = 0
    else:
        require(port, "protocol_port is required and must be from 1 to 65535.")
    reserved = (port == 21 and protocol in LAYER_7) or (port == 4789 and protocol == "UDP")
    require(not (shared and reserved), f"Port {port} is reserved on a shared load balancer.")
    spans = port_spans(listener)
    require(all(start <= end for start, end in spans), "A port range must not end before it starts.")
    for other in call.store.find("listener", "loadbalancer_id", listener["loadbalancer_id"]):
        if (other["protocol"] in ("UDP", "QUIC")) == (protocol in ("UDP", "QUIC")):
            spans += port_spans(other)
    apart = all(lower[1] < upper[0] for lower, upper in itertools.pairwise(sorted(spans)))
    require(apart, f"The load balancer already has a listener on port {port}.", "ELB.6200")


def check_certificates(call: Call, listener: Json) -> None:
    def certificate(certificate_id: str, wanted_type: str) -> Json:
        require(len(certificate_id) == 32, "A certificate id has 32 characters.", "ELB.5020")
        found = call.get("certificate", certificate_id)
        require(found["type"].startswith(wanted_type), f"Certificate {certificate_id} is not of type {wanted_type}.")
        return found

    require(listener["default_tls_container_ref"], f"Protocol {listener['protocol']} needs default_tls_container_ref.")
    certificate(listener["default_tls_container_ref"], "server")
    if listener["client_ca_tls_container_ref"] is not None:
        certificate(listener["client_ca_tls_container_ref"], "client")
    domains = [
        name for ref in listener["sni_container_refs"] for name in certificate(ref, "server")["domain"].split(",")
    ]
    require(all(domains) and len(set(domains)) == len(domains), "SNI certificates need domains, all different.")
    require(len(domains) <= (30 if call.otc else 200), "Too many SNI domains.")


class Listeners(Resource):
    kind = "listener"
    plural = "listeners"
    fields = FIELDS
    indexed = ("name", "loadbalancer_id", "default_pool_id", "security_policy_id")
    filters = (
        filters(EVERYWHERE, "id name description loadbalancer_id protocol protocol_port default_pool_id http2_enable")
        | filters(EVERYWHERE, "default_tls_container_ref client_ca_tls_container_ref tls_ciphers_policy")
        | filters(EVERYWHERE, "admin_state_up connection_limit")
        | filters(V3, "keepalive_timeout client_timeout member_timeout enhance_l7policy_enable enable_member_retry")
        | filters(V3, "transparent_client_ip_enable member_address member_device_id member_instance_id")
        | filters(HUAWEI, "enterprise_project_id")
        | filters(HUAWEI_V3, "protection_status proxy_protocol_enable ssl_early_data_enable nat64_enable")
    )

    def index_keys(self, record: Json) -> Iterator[tuple[str, Hashable]]:
        yield from super().index_keys(record)
        refs = (record["default_tls_container_ref"], record["client_ca_tls_container_ref"])
        yield from (("certificate", ref) for ref in (*refs, *(record["sni_container_refs"] or ())) if ref)
        yield from (("ipgroup", group_id) for group_id in group_ids(record))

    def prepare(self, call: Call, record: Json, sent: Json) -> None:
        loadbalancer = call.get("loadbalancer", record["loadbalancer_id"])
        shared, protocol, switches = not loadbalancer["guaranteed"], record["protocol"], call.switches
        unsupported = protocol in ("QUIC", "TLS", "IP") and (shared or call.site != HUAWEI_V3)
        require(not unsupported and not (call.legacy and protocol == "HTTPS"), f"Protocol {protocol} is not supported.")
        if protocol.endswith("HTTPS"):
            record["protocol"] = "TERMINATED_HTTPS" if shared else "HTTPS"
        layer_7 = protocol in LAYER_7
        layer = 7 if layer_7 else 4
        require(shared or loadbalancer[f"l{layer}_flavor_id"], f"The load balancer has no layer {layer} flavor.")
        check_ports(call, record, shared)
        check_at_creation(call, record["tags"])
        filled = {
            "description": switches.unset_listener_description,
            "enterprise_project_id": loadbalancer["enterprise_project_id"],
            "tls_ciphers_policy": switches.default_tls_policy or ("tls-1-0" if call.otc else "tls-1-2"),
            "http2_enable": protocol == "QUIC",
            "keepalive_timeout": 60 if layer_7 else 300,
            "client_timeout": 60 if layer_7 else None,
            "member_timeout": 60 if layer_7 else None,
            "transparent_client_ip_enable": layer_7 or not shared,
            "enhance_l7policy_enable": layer_7 and not shared and switches.advanced_forwarding_by_default,
        }
        record.update({name: value for name, value in filled.items() if name not in sent})

    def interpret_update(self, call: Call, sent: Json) -> Json:
        return interpret_empty_object(call, sent)

    def check(self, call: Call, record: Json, sent: Json, previous: Json | None) -> None:
        protocol = record["protocol"]
        for name, value in sent.items():
            unset = value in (None, []) or (name, value) == ("enhance_l7policy_enable", False)
            allowed = unset or protocol in PROTOCOLS_WITH.get(name, (protocol,))
            require(allowed, f"A {protocol} listener does not support attribute {name}.")
        if protocol in SECURE:
            check_certificates(call, record)
        if sent.get("ipgroup"):
            check_groups(call, record, previous)
        if sent.get("security_policy_id"):
            call.get("security_policy", sent["security_policy_id"])
        require(protocol != "QUIC" or record["http2_enable"], "http2_enable is always true on a QUIC listener.")
        require(protocol in LAYER_7 or record["keepalive_timeout"] >= 10, "keepalive_timeout must be at least 10.")
        nat64 = protocol in ("TCP", "UDP") and record["nat64_enable"]
        require(not (nat64 and record["transparent_client_ip_enable"]), "NAT64 excludes transparent_client_ip_enable.")
        may_hide_client = nat64 or (protocol not in LAYER_7 and call.is_shared(self.kind, record))
        require(may_hide_client or record["transparent_client_ip_enable"], "transparent_client_ip_enable must be true.")
        if call.legacy and "tls_ciphers_policy" in sent:
            require(sent["tls_ciphers_policy"] in BASIC_TLS_POLICIES.split(), "Invalid input for tls_ciphers_policy.")
        if record["default_pool_id"] and record["default_pool_id"] != (previous or {}).get("default_pool_id"):
            attach_as_default(call, record, call.get("pool", record["default_pool_id"]))
        if previous and previous["enhance_l7policy_enable"] != record["enhance_l7policy_enable"]:
            require(record["enhance_l7policy_enable"], "enhance_l7policy_enable cannot be turned off.")
            self._number_policies(call, record)

    def release(self, call: Call, record: Json, cascade: bool) -> None:
        store, listener_id = call.store, record["id"]
        if cascade:
            for policy in store.find("l7policy", "listener_id", listener_id):
                POLICIES.delete(call, policy)
        status = call.switches.in_use_status
        for index in ("listener_id", "redirect_listener_id"):
            user = store.first("l7policy", index, listener_id)
            if user:
                raise conflict(f"Listener {listener_id} is in use by l7policy {user['id']}.", status)
        pool_id = record["default_pool_id"]
        if pool_id and not cascade and (not call.otc or store.count("member", "pool_id", pool_id)):
            raise conflict(f"Listener {listener_id} is in use by pool {pool_id}.", status)

    def derived(self, call: Call, record: Json) -> Json:
        shown = {"loadbalancers": [{"id": record["loadbalancer_id"]}], **shown_tags(call, record)}
        if record["ipgroup"] and call.switches.shuffle_lists and not call.console:
            shown["ipgroup"] = {**record["ipgroup"], "ipgroup_id": ",".join(reversed(group_ids(record)))}
        return shown

    def filter_values(self, call: Call, record: Json, name: str) -> list[Any]:
        if name in ("member_address", "member_device_id", "member_instance_id"):
            pools = pools_behind(call, record)
            members = [member for pool in pools for member in call.store.find("member", "pool_id", pool["id"])]
            return member_values(members, name)
        return super().filter_values(call, record, name)

    def _number_policies(self, call: Call, listener: Json) -> None:
        """Advanced forwarding needs unique priorities, and until now every policy had 1."""
        for position, policy in enumerate(call.store.find("l7policy", "listener_id", listener["id"]), 1):
            call.store.patch("l7policy", policy["id"], {"priority": 0 if policy["redirect_listener_id"] else position})
        call.cloud.priority_ceilings[listener["id"]] = call.store.count("l7policy", "listener_id", listener["id"])


LISTENERS = Listeners()
