"""The end date and the names of an X.509 certificate, read from its DER bytes (RFC 5280)."""

from __future__ import annotations

from datetime import datetime
from typing import NamedTuple

UTC_TIME, BMP_STRING = 0x17, 0x1E
VERSION, EXTENSIONS, DNS_NAME = 0xA0, 0xA3, 0x82
COMMON_NAME_OID, ALTERNATIVE_NAMES_OID = bytes.fromhex("550403"), bytes.fromhex("551d11")


class Element(NamedTuple):
    tag: int
    content: bytes


class Facts(NamedTuple):
    expire_time: str
    common_name: str
    subject_alternative_names: list[str]


def read_facts(der: bytes) -> Facts | None:
    """None if the bytes are not a certificate."""
    try:
        certificate = _elements(der)[0]
        signed_part = _elements(certificate.content)[0]
        fields = [field for field in _elements(signed_part.content) if field.tag != VERSION]
        validity, subject = fields[3:5]  # after the serial number, the algorithm and the issuer
        not_after = _elements(validity.content)[1]
        return Facts(_time(not_after), _common_name(subject), _dns_names(fields))
    except (ValueError, IndexError):
        return None


def _elements(data: bytes) -> list[Element]:
    elements = []
    position = 0
    while position < len(data):
        tag, length = data[position : position + 2]
        position += 2
        if length & 0x80:  # the other bits count the bytes that hold the length
            length_end = position + (length & 0x7F)
            length = int.from_bytes(data[position:length_end])
            position = length_end
        if position + length > len(data):
            raise ValueError("an element is cut off")
        elements.append(Element(tag, data[position : position + length]))
        position += length
    return elements


def _time(element: Element) -> str:
    text = element.content.decode("ascii")
    if element.tag == UTC_TIME:  # its two-digit years run from 1950 to 2049
        century = "19" if text[:2] >= "50" else "20"
        text = century + text
    return datetime.strptime(text, "%Y%m%d%H%M%SZ").isoformat() + "Z"


def _common_name(subject: Element) -> str:
    for group in _elements(subject.content):
        for attribute in _elements(group.content):
            oid, value = _elements(attribute.content)
            if oid.content == COMMON_NAME_OID:
                encoding = "utf-16-be" if value.tag == BMP_STRING else "utf-8"
                return value.content.decode(encoding, errors="replace")
    return ""


def _dns_names(fields: list[Element]) -> list[str]:
    if fields[-1].tag != EXTENSIONS:
        return []
    extensions = _elements(fields[-1].content)[0]
    for extension in _elements(extensions.content):
        parts = _elements(extension.content)  # the id, an optional "critical" flag, and the value
        if parts[0].content == ALTERNATIVE_NAMES_OID:
            names = _elements(parts[-1].content)[0]
            return [name.content.decode(errors="replace") for name in _elements(names.content) if name.tag == DNS_NAME]
    return []
