"""TLS security policies: custom ones, and the system's."""

from __future__ import annotations

from typing import Any

from ..cloud import Call
from ..errors import conflict, require
from ..messages import Json
from ..schema import HUAWEI_V3, IDENTITY, TEXT, TIMES, V3, Field
from .base import Resource, filters

PROTOCOLS = ("TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3")
CIPHERS = (
    *(
        f"ECDHE-{key}-{rest}"
        for key in ("RSA", "ECDSA")
        for rest in (
            *("AES128-GCM-SHA256", "AES256-GCM-SHA384", "AES128-SHA256", "AES256-SHA384"),
            *("AES128-SHA", "AES256-SHA", "CHACHA20-POLY1305"),
        )
    ),
    *("AES128-GCM-SHA256", "AES256-GCM-SHA384", "AES128-SHA256", "AES256-SHA256", "AES128-SHA", "AES256-SHA"),
    *("CAMELLIA128-SHA", "CAMELLIA256-SHA", "DES-CBC3-SHA"),
    *("TLS_AES_128_GCM_SHA256", "TLS_AES_256_GCM_SHA384", "TLS_CHACHA20_POLY1305_SHA256"),
    *("TLS_AES_128_CCM_SHA256", "TLS_AES_128_CCM_8_SHA256"),
)
# The names are documented. What each holds is read off its name.
SYSTEM_POLICIES = {
    **dict.fromkeys(("tls-1-0-inherit", "tls-1-0"), PROTOCOLS[:3]),
    **dict.fromkeys(("tls-1-1", "hybrid-policy-1-0"), PROTOCOLS[1:3]),
    **dict.fromkeys(("tls-1-2", "tls-1-2-strict", "tls-1-2-fs", "tls-1-2-strict-no-cbc"), PROTOCOLS[2:3]),
    "tls-1-0-with-1-3": PROTOCOLS,
    "tls-1-2-fs-with-1-3": PROTOCOLS[2:],
}
FIELDS = {
    **IDENTITY,
    **TIMES,
    "project_id": Field(str, "R"),
    "name": TEXT,
    "description": TEXT,
    "protocols": Field(list, required=True, span=(1, len(PROTOCOLS)), item=Field(str, choices=PROTOCOLS)),
    "ciphers": Field(list, required=True, span=(1, 30), item=Field(str, choices=CIPHERS)),
    "enterprise_project_id": Field(str, "CR", HUAWEI_V3, default="0", span=(1, 36)),
    "listeners": Field(list, "R"),
}
SEPARATORS = {"protocols": " ", "ciphers": ":"}


def protocols_of(cipher: str) -> set[str]:
    """As the TLS standards have it: only the SHA-1 suites are older than TLS 1.2."""
    if cipher.startswith("TLS_"):
        return {"TLSv1.3"}
    return set(PROTOCOLS[:3]) if cipher.endswith("-SHA") else {"TLSv1.2"}


def system_policies(project_id: str) -> list[Json]:
    def holds(name: str, cipher: str) -> bool:
        if "-fs" in name and not cipher.startswith(("ECDHE", "TLS_")):
            return False
        if ("no-cbc" in name and "GCM" not in cipher) or ("strict" in name and cipher.endswith("-SHA")):
            return False
        return not protocols_of(cipher).isdisjoint(SYSTEM_POLICIES[name])

    return [
        {
            "name": name,
            "protocols": " ".join(protocols),
            "ciphers": ":".join(cipher for cipher in CIPHERS if holds(name, cipher)),
            "project_id": project_id,
        }
        for name, protocols in SYSTEM_POLICIES.items()
    ]


class SecurityPolicies(Resource):
    kind = "security_policy"
    plural = "security_policies"
    sites = V3
    fields = FIELDS
    filters = filters(V3, "id name description protocols ciphers")

    def check(self, call: Call, record: Json, sent: Json, previous: Json | None) -> None:
        served = {protocol for cipher in record["ciphers"] for protocol in protocols_of(cipher)}
        require(served.intersection(record["protocols"]), "At least one cipher must suit the protocols.")

    def release(self, call: Call, record: Json, cascade: bool) -> None:
        listener = call.store.first("listener", "security_policy_id", record["id"])
        if listener:
            message = f"Security policy {record['id']} is in use by listener {listener['id']}."
            raise conflict(message, call.switches.in_use_status)

    def derived(self, call: Call, record: Json) -> Json:
        return {"listeners": call.store.references("listener", "security_policy_id", record["id"])}

    def filter_values(self, call: Call, record: Json, name: str) -> list[Any]:
        if name in SEPARATORS:
            return [SEPARATORS[name].join(record[name])]
        return super().filter_values(call, record, name)


SECURITY_POLICIES = SecurityPolicies()
