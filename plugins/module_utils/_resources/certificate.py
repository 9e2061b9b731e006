# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The certificate. The API returns private keys, but they are declared ``write_only``, so no live record has them."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator

from .._certificates.pem import certificate_blocks, is_well_formed
from .._certificates.pem_options import chain_errors, key_errors, tidy_chain, tidy_key
from .._dialect import ALL_VERSIONS, V3, V3_AND_V2, Dialect
from .._http.answers import PRIVATE_KEY
from .._problems import Code, Problem
from .._schema.field import Field, Record, Resource
from .common import DESCRIPTION, NAME, PROTECTION, RESERVED_ADMIN_STATE, TIME_SHAPES, TIMES

# The field that has the private key, for each field that has a certificate.
KEY_OF = {"certificate": "private_key", "enc_certificate": "enc_private_key"}


def fingerprints(pem: str) -> tuple[str, ...]:
    """Return the SHA-256 of each certificate in the text. The result is empty if the text is not PEM."""
    return tuple(hashlib.sha256(block).hexdigest() for block in certificate_blocks(pem))


def domain_names(domain: str) -> frozenset[str]:
    """Return the names in the field ``domain``, which has commas between them."""
    return frozenset(domain.lower().replace(" ", "").split(","))


def _shown_pem(pem: str) -> list[str]:
    digests = [f"sha256:{digest}" for digest in fingerprints(pem)]
    return digests if is_well_formed(pem) else [*digests, "(malformed PEM)"]


def _check(certificate: Record, dialect: Dialect) -> Iterator[Problem]:
    if certificate.get("type") == "server_sm" and not dialect.has_dedicated_loadbalancers:
        yield Problem(Code.UNSUPPORTED, "type", f"The type server_sm needs API version v3, not {dialect.version}.")


def _pem_pair(name: str, versions: tuple[str, ...], required: bool, huawei_only: bool = False) -> tuple[Field, Field]:
    """Declare the field for a certificate, and the field for its private key."""
    return (
        Field(
            name,
            bounds=(1, 65536),
            required=required,
            versions=versions,
            huawei_only=huawei_only,
            clean=tidy_chain,
            check=chain_errors,
            # Remove any private key from the text, so that no record contains it.
            from_api=lambda pem: PRIVATE_KEY.sub("", pem) or None,
            # Malformed text differs from well-formed text with the same certificates, so that a task repairs the text.
            compare_as=lambda pem: (fingerprints(pem) or pem, is_well_formed(pem)),
            display=_shown_pem,
        ),
        Field(
            KEY_OF[name],
            bounds=(1, 8192),
            write_only=True,
            secret=True,
            versions=versions,
            huawei_only=huawei_only,
            clean=tidy_key,
            check=key_errors,
        ),
    )


CERTIFICATE = Resource(
    "certificate",
    plural="certificates",
    noun="certificate",
    fields=(
        NAME,
        DESCRIPTION,
        Field(
            "type",
            choices=("server", "client", "server_sm"),
            huawei_values=("server_sm",),
            server_default="server",
            create_only=True,
        ),
        *_pem_pair("certificate", ALL_VERSIONS, required=True),
        *_pem_pair("enc_certificate", V3, required=False, huawei_only=True),
        Field(
            "domain",
            bounds=(0, 10000),
            pattern=r"([\w*.-]+( *, *[\w*.-]+)*)?",
            pattern_text="domain names with commas between them",
            server_default="",
            normalize=lambda names: names.replace(" ", ""),
            compare_as=domain_names,
        ),
        Field("scm_certificate_id", server_default="", versions=V3, huawei_only=True),
        Field("source", server_default="", versions=V3_AND_V2, huawei_only=True),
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
    reported_shapes=TIME_SHAPES,
    check=_check,
    can_be_duplicated=True,
)
