# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""All use of ``cryptography``, which is optional, and imported only once there is something to decode."""

from __future__ import annotations

import contextlib
import functools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Any


@dataclass(frozen=True, eq=False)
class Certificate:
    subject: str
    issuer: str
    common_name: str
    names: tuple[str, ...]
    starts: datetime
    ends: datetime
    is_authority: bool
    # Equal for the same key. None for an algorithm that the library lacks, such as SM2.
    public_key: object
    # Of an RSA key, and else empty.
    modulus: bytes


@contextlib.contextmanager
def _if_possible() -> Iterator[None]:
    """End the block where the library is missing, broken or at a loss. Its errors differ from release to release."""
    # It warns of old Pythons and of oddities in a certificate, and neither is for it to judge here.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield
        except BaseException as error:
            # A panic of its Rust code is no Exception, and has no class that could be imported.
            if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
                raise


@functools.lru_cache(maxsize=256)
def certificate_in(der: bytes) -> Certificate | None:
    with _if_possible():
        from cryptography import x509
        from cryptography.hazmat.backends import default_backend

        # Releases before 3.1 need the backend.
        loaded = x509.load_der_x509_certificate(der, default_backend())
        extensions = [extension.value for extension in loaded.extensions]
        names = [name for item in extensions if isinstance(item, x509.SubjectAlternativeName) for name in item]
        common_names = loaded.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
        public_key = None
        with _if_possible():
            public_key = _comparable(loaded.public_key())
        modulus = getattr(public_key, "n", 0)
        return Certificate(
            subject=loaded.subject.rfc4514_string(),
            issuer=loaded.issuer.rfc4514_string(),
            common_name=str(common_names[-1].value) if common_names else "",
            names=tuple(str(name.value) for name in names if isinstance(name, (x509.DNSName, x509.IPAddress))),
            starts=_moment(loaded, "not_valid_before"),
            ends=_moment(loaded, "not_valid_after"),
            is_authority=any(isinstance(item, x509.BasicConstraints) and item.ca for item in extensions),
            public_key=public_key,
            modulus=modulus.to_bytes((modulus.bit_length() + 7) // 8, "big"),
        )
    return None


def owners_of(key: bytes, certificates: list[Certificate]) -> list[Certificate] | None:
    """Return those that a private key belongs to; None if it cannot be read."""
    # An RSA key spells out its modulus. Loading it would test its primes, which takes some releases seconds.
    owners = [item for item in certificates if item.modulus and item.modulus in key]
    if owners:
        return owners
    with _if_possible():
        from cryptography.hazmat.backends import default_backend
        from cryptography.hazmat.primitives.serialization import load_der_private_key

        try:
            # Only the public half is used, so skipping is safe.
            loaded = load_der_private_key(key, None, unsafe_skip_rsa_key_validation=True)
        except TypeError:  # before release 39
            loaded = load_der_private_key(key, None, default_backend())
        public_key = _comparable(loaded.public_key())
        return [item for item in certificates if item.public_key == public_key]
    return None


def _comparable(key: Any) -> object:
    from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

    # Numbers where there are any, since one point of a curve has several encodings.
    if hasattr(key, "public_numbers"):
        return key.public_numbers()
    return key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)


def _moment(certificate: object, name: str) -> datetime:
    # Release 42 brought the first, and deprecated the second.
    moment: datetime = getattr(certificate, f"{name}_utc", None) or getattr(certificate, name)
    return moment.replace(tzinfo=timezone.utc)
