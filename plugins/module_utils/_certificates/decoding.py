# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Decodes certificates and keys with the library ``cryptography``, which no other file uses.

The library is optional. It is imported only when there is something to decode.
"""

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
    """What one X.509 certificate says."""

    subject: str
    issuer: str
    common_name: str
    # The DNS names and IP addresses among the subject alternative names.
    names: tuple[str, ...]
    # The period in which the certificate is valid.
    valid_from: datetime
    valid_until: datetime
    # The certificate belongs to a CA.
    is_authority: bool
    # A value that is equal for the same key. None for an algorithm that the library does not support, such as SM2.
    public_key: object
    # The modulus of an RSA key. Empty for other keys.
    modulus: bytes


@contextlib.contextmanager
def _if_possible() -> Iterator[None]:
    """End the block without an error if the library is missing, is broken, or cannot read the data.

    All errors are caught, because the library's errors differ from release to release.
    """
    # The library warns about old Python versions and unusual certificates. Neither matters for these checks.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield
        except BaseException as error:
            # A panic in the library's Rust code is not an Exception, and its class cannot be imported.
            if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
                raise


@functools.lru_cache(maxsize=256)
def certificate_in(der: bytes) -> Certificate | None:
    """Return the decoded certificate, or None if it cannot be read."""
    with _if_possible():
        from cryptography import x509
        from cryptography.hazmat.backends import default_backend

        # Releases before 3.1 need the backend.
        loaded = x509.load_der_x509_certificate(der, default_backend())
        extensions = [extension.value for extension in loaded.extensions]
        names: list[x509.GeneralName] = []
        for extension in extensions:
            if isinstance(extension, x509.SubjectAlternativeName):
                names.extend(extension)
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
            valid_from=_utc_time(loaded, "not_valid_before"),
            valid_until=_utc_time(loaded, "not_valid_after"),
            is_authority=any(isinstance(item, x509.BasicConstraints) and item.ca for item in extensions),
            public_key=public_key,
            modulus=modulus.to_bytes((modulus.bit_length() + 7) // 8, "big"),
        )
    return None


def owners_of(key: bytes, certificates: list[Certificate]) -> list[Certificate] | None:
    """Return the certificates that a private key belongs to, or None if the key cannot be read."""
    # An RSA key contains its modulus as plain bytes. Loading the key would test its primes, which needs seconds in
    # some releases of the library.
    owners = [certificate for certificate in certificates if certificate.modulus and certificate.modulus in key]
    if owners:
        return owners
    with _if_possible():
        from cryptography.hazmat.backends import default_backend
        from cryptography.hazmat.primitives.serialization import load_der_private_key

        try:
            # Only the public key is used, so it is safe to skip the validation.
            loaded = load_der_private_key(key, password=None, unsafe_skip_rsa_key_validation=True)
        except TypeError:
            # Releases before 39 do not have that argument.
            loaded = load_der_private_key(key, None, default_backend())
        public_key = _comparable(loaded.public_key())
        return [certificate for certificate in certificates if certificate.public_key == public_key]
    return None


def _comparable(key: Any) -> object:
    from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

    # Numbers are better than bytes, because one point of an elliptic curve has several encodings.
    if hasattr(key, "public_numbers"):
        return key.public_numbers()
    return key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)


def _utc_time(certificate: object, name: str) -> datetime:
    # Release 42 added the attributes that end in _utc, and deprecated the older attributes.
    moment: datetime = getattr(certificate, f"{name}_utc", None) or getattr(certificate, name)
    return moment.replace(tzinfo=timezone.utc)
