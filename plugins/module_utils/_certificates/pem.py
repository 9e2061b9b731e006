# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What PEM text tells without any library."""

from __future__ import annotations

import base64
import re

from .._http.answers import PRIVATE_KEY

CERTIFICATE_BLOCK = re.compile(r"-----BEGIN CERTIFICATE-----([^-]*)-----END CERTIFICATE-----")
KEY_BLOCK = re.compile(r"-----BEGIN [A-Z0-9 ]*PRIVATE KEY-----([^-]*)-----END ")
# PKCS#8 says it in the label, and the older form in a header.
ENCRYPTION = re.compile(r"BEGIN ENCRYPTED |Proc-Type: *4, *ENCRYPTED")


def certificate_blocks(pem: str) -> list[bytes]:
    """Return the DER of each certificate, whatever its line ends; empty if it is not PEM."""
    try:
        return [_decoded(block) for block in CERTIFICATE_BLOCK.findall(pem)]
    except ValueError:
        return []


def key_block(pem: str) -> bytes:
    """Return the DER of the first private key; empty if it is not plain PEM."""
    block = KEY_BLOCK.match(_first_key(pem))
    try:
        return _decoded(block[1]) if block else b""
    except ValueError:
        return b""


def is_encrypted(pem: str) -> bool:
    return bool(ENCRYPTION.search(_first_key(pem)))


def _first_key(pem: str) -> str:
    found = PRIVATE_KEY.search(pem)
    return found[0] if found else ""


def _decoded(text: str) -> bytes:
    return base64.b64decode("".join(text.split()), validate=True)
