# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The certificate. Private keys are ``unread``, so they are in no record, although the API returns them."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator

from .._certificates.pem import certificate_blocks
from .._http.answers import PRIVATE_KEY
from .._schema.field import V3, V3_AND_V2, Field, Record, Resource
from .common import DESCRIPTION, NAME, PROTECTION, RESERVED_ADMIN_STATE, TIMES

KEY_OF = {"certificate": "private_key", "enc_certificate": "enc_private_key"}


def fingerprints(pem: str) -> tuple[str, ...]:
    """Return the SHA-256 of each certificate of a chain, whatever its line ends; empty if it is not PEM."""
    return tuple(hashlib.sha256(block).hexdigest() for block in certificate_blocks(pem))


def _check_pem(pem: str) -> Iterator[str]:
    if PRIVATE_KEY.search(pem):
        yield ": holds a private key; give the certificates alone, and the key in its own option"
    elif not fingerprints(pem):
        yield ": must be the text of a PEM certificate (not a file name), with its line breaks"


def _tidy_pem(pem: str) -> str:
    return "\n".join(line.strip() for line in pem.lstrip("\ufeff").splitlines() if line.strip())


def _check(certificate: Record, version: str) -> Iterator[str]:
    if certificate.get("type") == "server_sm" and version != "v3":
        yield f"type: server_sm needs API version v3, not {version}"


def _pem_pair(name: str, versions: tuple[str, ...], required: bool) -> tuple[Field, Field]:
    return (
        Field(
            name,
            bounds=(1, 65536),
            required=required,
            versions=versions,
            check=_check_pem,
            accept=_tidy_pem,
            read=lambda pem: PRIVATE_KEY.sub("", pem) or None,
            compare_as=lambda pem: fingerprints(pem) or pem,
            show=lambda pem: [f"sha256:{digest}" for digest in fingerprints(pem)],
        ),
        Field(
            KEY_OF[name],
            bounds=(1, 8192),
            pattern=".*-----BEGIN [A-Z0-9 ]*PRIVATE KEY-----.*",
            rule="the text of a PEM private key (not a file name)",
            unread=True,
            secret=True,
            versions=versions,
            accept=_tidy_pem,
        ),
    )


CERTIFICATE = Resource(
    "certificate",
    fields=(
        NAME,
        DESCRIPTION,
        Field("type", choices=("server", "client", "server_sm"), unset="server", create_only=True),
        *_pem_pair("certificate", ("v3", "v2", "v2.0"), required=True),
        *_pem_pair("enc_certificate", V3, required=False),
        Field(
            "domain",
            bounds=(0, 10000),
            pattern=r"([\w*.-]+( *, *[\w*.-]+)*)?",
            rule="domain names with commas between them",
            unset="",
            accept=lambda names: names.replace(" ", ""),
            compare_as=lambda names: frozenset(names.lower().replace(" ", "").split(",")),
        ),
        Field("scm_certificate_id", unset="", versions=V3),
        Field("source", unset="", versions=V3_AND_V2),
        *PROTECTION,
        RESERVED_ADMIN_STATE,
    ),
    reported={
        "expire_time": None,
        "common_name": None,
        "fingerprint": None,
        "subject_alternative_names": [],
        "project_id": None,
        "enterprise_project_id": None,
        **TIMES,
    },
    check=_check,
    can_be_duplicated=True,
)
