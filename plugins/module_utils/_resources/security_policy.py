# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The custom TLS policy."""

from __future__ import annotations

from collections.abc import Iterator

from .._dialect import V3, Dialect
from .._problems import Code, Problem
from .._schema.field import Field, Record, Resource
from .._schema.shapes import REFERENCE_LIST
from .common import DESCRIPTION, NAME, TIME_SHAPES, TIMES

ECDHE_SUITES = (
    *("AES128-GCM-SHA256", "AES256-GCM-SHA384", "AES128-SHA256", "AES256-SHA384", "AES128-SHA", "AES256-SHA"),
    "CHACHA20-POLY1305",
)
CIPHERS = (
    *(f"ECDHE-RSA-{suite}" for suite in ECDHE_SUITES),
    *(f"ECDHE-ECDSA-{suite}" for suite in ECDHE_SUITES),
    *("AES128-GCM-SHA256", "AES256-GCM-SHA384", "AES128-SHA256", "AES256-SHA256", "AES128-SHA", "AES256-SHA"),
    *("CAMELLIA128-SHA", "CAMELLIA256-SHA", "DES-CBC3-SHA"),
    *("TLS_AES_128_GCM_SHA256", "TLS_AES_256_GCM_SHA384", "TLS_CHACHA20_POLY1305_SHA256"),
    *("TLS_AES_128_CCM_SHA256", "TLS_AES_128_CCM_8_SHA256"),
)


def _check(policy: Record, _dialect: Dialect) -> Iterator[Problem]:
    for name in ("protocols", "ciphers"):
        if policy.get(name) == []:
            yield Problem(Code.INVALID_VALUE, name, "The list must not be empty.")
    protocols = policy.get("protocols")
    ciphers = policy.get("ciphers")
    if protocols and ciphers and not any(_works_with_any(cipher, protocols) for cipher in ciphers):
        text = (
            "None of the ciphers works with the given protocols. "
            "Ciphers that start with TLS_ are for TLSv1.3. The other ciphers are for the older protocols."
        )
        yield Problem(Code.CONFLICTING_OPTIONS, "ciphers", text)


def _works_with_any(cipher: str, protocols: list[str]) -> bool:
    """Tell whether at least one of the protocols can use the cipher."""
    if cipher.startswith("TLS_"):
        return "TLSv1.3" in protocols
    return any(protocol != "TLSv1.3" for protocol in protocols)


SECURITY_POLICY = Resource(
    "security_policy",
    plural="security_policies",
    noun="TLS policy",
    format_version=2,
    fields=(
        NAME,
        DESCRIPTION,
        Field(
            "protocols",
            is_list=True,
            choices=("TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"),
            synonyms={"TLSV1.0": "TLSv1"},
            required=True,
        ),
        Field("ciphers", is_list=True, max_items=30, choices=CIPHERS, open_choices=True, required=True),
    ),
    reported={"listeners": [], "project_id": None, "enterprise_project_id": None, **TIMES},
    reported_shapes={"listeners": REFERENCE_LIST, **TIME_SHAPES},
    check=_check,
    can_be_duplicated=True,
    versions=V3,
)
