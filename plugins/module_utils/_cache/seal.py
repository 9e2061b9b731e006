# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Make a part of the memory useless to all but a task of the same run with the same credential.

Parts travel to other hosts and through Ansible's verbose output. A module has no cipher at hand, so this is the
synthetic-IV construction over the standard library: an HMAC of the text is both its check and the keystream's nonce.
"""

from __future__ import annotations

import base64
import hashlib
import hmac
import json
import zlib
from typing import Any

TAG_BYTES = 32


class Damaged(Exception):
    """The text is not one that this seal has made."""


class Seal:
    """``scope`` is all that the part depends on. It may hold secrets, none of which ``label`` gives away."""

    def __init__(self, run_secret: str, part: str, scope: object) -> None:
        key = _mac(run_secret.encode(), json.dumps([part, scope]).encode())
        self.label = f"{part}:{_mac(key, b'label').hex()}"
        self._check_key, self._stream_key = _mac(key, b"check"), _mac(key, b"stream")

    def close(self, value: Any) -> str:
        data = zlib.compress(json.dumps(value).encode(), 1)
        tag = _mac(self._check_key, data)
        return base64.b64encode(tag + self._masked(tag, data)).decode()

    def open(self, text: str) -> Any:
        try:
            sealed = base64.b64decode(text, validate=True)
        except ValueError:
            raise Damaged from None
        tag = sealed[:TAG_BYTES]
        data = self._masked(tag, sealed[TAG_BYTES:])
        if not hmac.compare_digest(tag, _mac(self._check_key, data)):
            raise Damaged
        return json.loads(zlib.decompress(data))

    def _masked(self, tag: bytes, data: bytes) -> bytes:
        stream = hashlib.shake_256(self._stream_key + tag).digest(len(data))
        return (int.from_bytes(data, "big") ^ int.from_bytes(stream, "big")).to_bytes(len(data), "big")


def _mac(key: bytes, data: bytes) -> bytes:
    return hmac.digest(key, data, "sha256")
