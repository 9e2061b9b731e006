"""Certificates."""

from __future__ import annotations

import base64
import hashlib
import re
import secrets

from ..cloud import Call
from ..errors import conflict, require
from ..messages import Json
from ..schema import (
    ALWAYS_UP,
    EVERYWHERE,
    HUAWEI,
    HUAWEI_V3,
    IDENTITY,
    LEGACY,
    PROTECTION,
    TEXT,
    TIMES,
    Field,
    one_of,
)
from ..x509 import Facts, read_facts
from .base import Resource, filters

PEM_FIELDS = ("certificate", "private_key", "enc_certificate", "enc_private_key")
DOMAIN = re.compile(r"(\*\.)?[A-Za-z0-9-]{1,63}(\.[A-Za-z0-9-]{1,63})*")
PEM_MARKER = re.compile(r"-----(BEGIN|END) [A-Z0-9 ]+-----")
FIELDS = {
    **IDENTITY,
    **TIMES,
    **PROTECTION,
    "name": TEXT,
    "description": TEXT,
    "admin_state_up": ALWAYS_UP,
    "type": one_of("server client server_sm", use="CR", default="server"),
    "certificate": Field(str, required=True, span=(1, 65536)),
    "private_key": Field(str, span=(0, 8192)),
    "domain": Field(str, default="", span=(0, 10000)),
    "enc_certificate": Field(str, sites=HUAWEI_V3),
    "enc_private_key": Field(str, sites=HUAWEI_V3),
    "scm_certificate_id": Field(str, sites=HUAWEI_V3),
    "source": Field(str, sites=HUAWEI),
    "enterprise_project_id": Field(str, "CR", HUAWEI, default="0", span=(1, 36), read_sites=HUAWEI_V3),
    "expire_time": Field(str, "R"),
    "create_time": Field(str, "R", LEGACY),
    "update_time": Field(str, "R", LEGACY),
    "common_name": Field(str, "R", HUAWEI_V3, default=""),
    "fingerprint": Field(str, "R", HUAWEI_V3),
    "subject_alternative_names": Field(list, "R", HUAWEI_V3, default=[]),
}


def pem_content(text: str | None, label: str) -> bytes:
    """The bytes in the first PEM block with that label; none if there is no such block."""
    block = re.search(rf"-----BEGIN ([A-Z0-9 ]*{label})-----([A-Za-z0-9+/=\s]+)-----END \1-----", text or "")
    try:
        return base64.b64decode(block[2]) if block else b""
    except ValueError:
        return b""


def _markers_stand_alone(text: str) -> bool:
    """OpenSSL cannot read PEM in which a BEGIN or END marker shares its line with other text."""
    lines = [line.strip() for line in text.splitlines()]
    return all(PEM_MARKER.fullmatch(line) for line in lines if PEM_MARKER.search(line))


class Certificates(Resource):
    kind = "certificate"
    plural = "certificates"
    fields = FIELDS
    filters = (
        filters(EVERYWHERE, "id name description type domain admin_state_up")
        | filters(HUAWEI, "source protection_status protection_reason")
        | filters(HUAWEI_V3, "common_name fingerprint scm_certificate_id enterprise_project_id")
    )

    def new_id(self) -> str:
        return secrets.token_hex(16)

    def check(self, call: Call, record: Json, sent: Json, previous: Json | None) -> None:
        content = pem_content(record["certificate"], "CERTIFICATE")
        is_authority = record["type"] == "client"
        bad_certificate = "ELB.5053" if is_authority else "ELB.5013"
        require(content, "The certificate is not valid PEM.", bad_certificate)
        if call.switches.malformed_pem == "refused" and not call.console:
            for name, code in (("certificate", bad_certificate), ("private_key", "ELB.1011")):
                require(_markers_stand_alone(sent.get(name, "")), f"The {name} is not valid PEM.", code)
        if is_authority:
            require(not previous or "private_key" not in sent, "A CA certificate has no private key.")
            record["private_key"] = None
        else:
            require(pem_content(record["private_key"], "PRIVATE KEY"), "The private key is not valid.", "ELB.1011")
        if record["type"] == "server_sm":
            require(record["enc_certificate"] and record["enc_private_key"], "server_sm needs the enc_ fields.")
        domains = record["domain"].split(",") if record["domain"] else []
        require(len(domains) <= 100 and all(map(DOMAIN.fullmatch, domains)), "Invalid input for domain.")
        if previous and previous["domain"] and not domains:
            self._refuse_if_used(call, record)
        if "certificate" in sent:
            record["fingerprint"] = hashlib.sha1(content, usedforsecurity=False).digest().hex(":")
            # Many tests send random bytes in PEM form, which have no date to read.
            facts = read_facts(content) or Facts(call.cloud.timestamp(365 * 86400), "", [])
            record.update(facts._asdict())

    def release(self, call: Call, record: Json, cascade: bool) -> None:
        self._refuse_if_used(call, record)

    def derived(self, call: Call, record: Json) -> Json:
        shown = {}
        if call.legacy:
            times = {"create_time": "created_at", "update_time": "updated_at", "expire_time": "expire_time"}
            shown = {name: record[stored].replace("T", " ").rstrip("Z") for name, stored in times.items()}
        if call.console:
            return shown
        line_ends = call.switches.pem_line_ends
        for name in filter(record.get, PEM_FIELDS):
            if name.endswith("key") and not call.switches.private_key_echo:
                shown[name] = "******"
            elif line_ends != "kept":
                lines = record[name].strip().splitlines()
                shown[name] = "\n".join(lines) if line_ends == "stripped" else "\r\n".join([*lines, ""])
        return shown

    def _refuse_if_used(self, call: Call, record: Json) -> None:
        listener = call.store.first("listener", "certificate", record["id"])
        if listener:
            raise conflict(f"Certificate {record['id']} is in use by listener {listener['id']}.")


CERTIFICATES = Certificates()
