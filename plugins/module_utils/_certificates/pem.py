# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find the blocks in PEM text, and write them in the form that the cloud documents. This needs no library."""

from __future__ import annotations

import base64
import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass

from .._http.answers import PRIVATE_KEY

CERTIFICATE = "CERTIFICATE"
ROW_LENGTH = 64
BYTE_ORDER_MARK = "\ufeff"
# An editor that wraps long lines may break a label at its spaces.
BOUNDARY = re.compile(r"-----(BEGIN|END)\s{1,40}([A-Z0-9][A-Z0-9\s]{0,60})-----")
UNFINISHED_BEGIN = re.compile(r"-----BEGIN|-----(B|BE|BEG|BEGI)\s*$")
# A line break stays written as \n when the text comes from JSON or from single quotes in YAML.
FILLER = re.compile(rf"\s+|\\[rn]|{BYTE_ORDER_MARK}")
# An encrypted PKCS#8 key says so in its label. The older key format says so in a header.
ENCRYPTION = re.compile(r"BEGIN ENCRYPTED |Proc-Type: *4, *ENCRYPTED")
# Certificates and keys start with an ASN.1 sequence. Its length takes one or two bytes; its first item follows.
DER_HEADER = re.compile(rb"\x30(?:\x81(.)|\x82(..)|([\x00-\x7f]))(?=\x30[\x81\x82]|\x02\x01[\x00\x01])", re.DOTALL)


@dataclass(frozen=True)
class Block:
    """One block of PEM text, from its BEGIN line to its END line."""

    # The words after BEGIN, such as CERTIFICATE.
    label: str
    # The text between the two lines.
    body: str = ""
    # BEGIN or END if that line is missing. Empty for a complete block.
    missing_line: str = ""

    @property
    def is_private_key(self) -> bool:
        return self.label.endswith("PRIVATE KEY")

    @property
    def der(self) -> bytes:
        """Return the decoded body, or no bytes if the body is not base64."""
        try:
            return base64.b64decode(FILLER.sub("", self.body), validate=True)
        except ValueError:
            return b""

    @property
    def damage(self) -> str:
        """Return what is wrong, such as "is cut off: ...", or an empty string. The result never quotes the body."""
        if self.missing_line:
            return f"is cut off: its {self.missing_line} line is missing"
        der = self.der
        if not der:
            return "is damaged: the text between its BEGIN and END lines is not complete base64"
        header = DER_HEADER.match(der)
        if header is None:
            return ""
        # The length has one of three encodings, and the pattern has one group for each.
        stated_length = int.from_bytes(header[1] or header[2] or header[3], "big")
        if len(der) - header.end() < stated_length:
            return "is cut off: some of the lines between its BEGIN and END lines are missing"
        return ""

    def as_text(self) -> str:
        rows = textwrap.wrap(base64.b64encode(self.der).decode(), ROW_LENGTH)
        return "\n".join([f"-----BEGIN {self.label}-----", *rows, f"-----END {self.label}-----"])


def blocks_in(text: str) -> Iterator[Block]:
    """Yield each block, whatever the line breaks are and whatever text is between the blocks."""
    # The label of the block that has begun but not ended.
    open_label = ""
    position = 0
    for boundary in BOUNDARY.finditer(text):
        begin_or_end = boundary[1]
        label = " ".join(boundary[2].split())
        if begin_or_end == "END" and label == open_label:
            yield Block(label, text[position : boundary.start()])
        elif open_label:
            yield Block(open_label, missing_line="END")
        elif begin_or_end == "END":
            yield Block(label, missing_line="BEGIN")
        open_label = label if begin_or_end == "BEGIN" else ""
        position = boundary.end()
    if open_label:
        yield Block(open_label, missing_line="END")
    elif UNFINISHED_BEGIN.search(text, position):
        # The text ends inside a BEGIN line, so the label is not known.
        yield Block("", missing_line="END")


def certificate_blocks(text: str) -> list[bytes]:
    """Return the DER of each complete certificate. The list is empty if the text is not PEM."""
    blocks = [block.der for block in blocks_in(text) if block.label == CERTIFICATE and not block.missing_line]
    return blocks if all(blocks) else []


def first_key(text: str) -> Block | None:
    for block in blocks_in(text):
        if block.is_private_key:
            return block
    return None


def key_block(text: str) -> bytes:
    """Return the DER of the first private key, or no bytes if that key is not plain PEM."""
    key = first_key(text)
    return key.der if key else b""


def is_encrypted(text: str) -> bool:
    """Tell whether the first private key in the text needs a password."""
    key = PRIVATE_KEY.search(text)
    return bool(key and ENCRYPTION.search(key[0]))


def is_well_formed(text: str) -> bool:
    """Tell whether OpenSSL can read all blocks. OpenSSL allows any row length, and text between the blocks."""
    if any(block.damage for block in blocks_in(text)):
        return False
    lines = text.removeprefix(BYTE_ORDER_MARK).split("\n")
    on_own_line = [line for line in lines if BOUNDARY.fullmatch(line.rstrip())]
    return len(on_own_line) == len(BOUNDARY.findall(text))
