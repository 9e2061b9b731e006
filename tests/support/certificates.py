"""Throwaway certificates, so that no key is kept in the repository."""

from __future__ import annotations

import base64
import functools
import ipaddress
import ssl
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import trustme
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa

TODAY = datetime.now(UTC).replace(microsecond=0)
KEY_FORMATS = {"pkcs8": serialization.PrivateFormat.PKCS8, "pkcs1": serialization.PrivateFormat.TraditionalOpenSSL}
NEW_KEY = {
    "ec": lambda: ec.generate_private_key(ec.SECP256R1()),
    "rsa": lambda: rsa.generate_private_key(65537, 2048),
    "ed25519": ed25519.Ed25519PrivateKey.generate,
}
# The DER of the two curves' ids, which are of one length.
P256, SM2 = bytes.fromhex("2a8648ce3d030107"), bytes.fromhex("2a811ccf5501822d")


def server_context(authority, host="127.0.0.1"):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(host).configure_cert(context)
    return context


@functools.cache
def key_pair(domain="shop.example.com"):
    """Return the options ``certificate`` and ``private_key``."""
    leaf = trustme.CA().issue_cert(domain)
    return {
        "certificate": leaf.cert_chain_pems[0].bytes().decode(),
        "private_key": leaf.private_key_pem.bytes().decode(),
    }


def day(offset):
    """Return the time that many days from now, as results show it."""
    return f"{TODAY + timedelta(offset):%Y-%m-%dT%H:%M:%SZ}"


@dataclass(frozen=True)
class Issued:
    certificate: x509.Certificate
    private_key: object

    @property
    def pem(self):
        return self.certificate.public_bytes(serialization.Encoding.PEM).decode()

    @property
    def options(self):
        return {"certificate": self.pem, "private_key": self.key()}

    def key(self, form="pkcs8", passphrase=b""):
        encryption = serialization.BestAvailableEncryption(passphrase) if passphrase else serialization.NoEncryption()
        return self.private_key.private_bytes(serialization.Encoding.PEM, KEY_FORMATS[form], encryption).decode()


def issue(name="shop.example.com", *, starts=-100, ends=100, algorithm="ec", issuer=None, is_authority=False):
    """Return a certificate with a new key. ``starts`` and ``ends`` are days from now."""
    key = NEW_KEY[algorithm]()
    subject = x509.Name.from_rfc4514_string(f"CN={name},O=Shop" if name else "O=Shop")
    builder = x509.CertificateBuilder(
        issuer_name=issuer.certificate.subject if issuer else subject,
        subject_name=subject,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=(TODAY + timedelta(starts)).replace(tzinfo=None),
        not_valid_after=(TODAY + timedelta(ends)).replace(tzinfo=None),
    ).add_extension(x509.BasicConstraints(is_authority, None), critical=True)
    if name and not is_authority:
        names = [x509.DNSName(name), x509.DNSName(f"www.{name}"), x509.IPAddress(ipaddress.ip_address("192.0.2.1"))]
        builder = builder.add_extension(x509.SubjectAlternativeName(names), critical=False)
    signer = issuer.private_key if issuer else key
    digest = None if isinstance(signer, ed25519.Ed25519PrivateKey) else hashes.SHA256()
    return Issued(builder.sign(signer, digest), key)


def as_sm2(pem):
    """Return an EC certificate or key that claims the curve SM2, which ``cryptography`` lacks."""
    first, *body, last = pem.splitlines()
    return f"{first}\n{base64.encodebytes(base64.b64decode(''.join(body)).replace(P256, SM2)).decode()}{last}\n"
