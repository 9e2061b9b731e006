# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The label and the encoding of one entry of the run cache.

The "run cache" is the data that the tasks of one ansible-playbook run share. An "entry" is one value in it, and the
"label" is the key of that entry.
"""

from __future__ import annotations

import base64
import hmac
import json
import zlib
from typing import Any


class Damaged(Exception):
    """An entry cannot be decoded. Ansible damages a module's result if it happens to contain a password's text."""


class Slot:
    """The place of one entry. The entry is compressed JSON, and is not encrypted.

    ``scope`` is everything that the entry depends on, such as the credential. A task with another scope gets another
    label, so it never uses this entry. The label is a keyed hash, so it does not show the secrets in the scope.
    """

    def __init__(self, run_secret: str, section: str, scope: object) -> None:
        self._key = _derive(run_secret.encode(), json.dumps([section, scope]))
        self.label = f"{section}:{_derive(self._key, 'label').hex()}"

    def encode(self, value: object) -> str:
        return base64.b64encode(zlib.compress(json.dumps(value).encode(), level=1)).decode()

    def decode(self, text: str) -> Any:
        try:
            # The compressed data has a checksum.
            return json.loads(zlib.decompress(base64.b64decode(text, validate=True)))
        except (ValueError, zlib.error):
            raise Damaged from None


class EncryptedSlot(Slot):
    """The place of a token. Only a task of the same run with the same credential can decrypt it.

    Entries travel to other hosts, and a connection plugin may print them at a high verbosity.
    The constructor raises ImportError if the library cryptography is missing.
    """

    def __init__(self, run_secret: str, section: str, scope: object) -> None:
        # The library is optional and slow to import, so only a task that has a token imports it.
        from cryptography.fernet import Fernet, InvalidToken

        super().__init__(run_secret, section, scope)
        self._fernet = Fernet(base64.urlsafe_b64encode(_derive(self._key, "encryption")))
        self._invalid_token = InvalidToken

    def encode(self, value: object) -> str:
        return self._fernet.encrypt(json.dumps(value).encode()).decode()

    def decode(self, text: str) -> Any:
        try:
            return json.loads(self._fernet.decrypt(text.encode()))
        except self._invalid_token:
            raise Damaged from None


def _derive(key: bytes, purpose: str) -> bytes:
    return hmac.digest(key, purpose.encode(), "sha256")
