# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The custom TLS policy."""

from __future__ import annotations

from collections.abc import Iterator

from .._dialect import V3, Dialect
from .._schema.field import Field, Record, Resource
from .common import DESCRIPTION, NAME, TIMES

ECDHE_SUITES = (
    *("AES128-GCM-SHA256", "AES256-GCM-SHA384", "AES128-SHA256", "AES256-SHA384", "AES128-SHA", "AES256-SHA"),
    "CHACHA20-POLY1305",
)
CIPHERS = (
    *(f"ECDHE-{key}-{suite}" for key in ("RSA", "ECDSA") for suite in ECDHE_SUITES),
    *("AES128-GCM-SHA256", "AES256-GCM-SHA384", "AES128-SHA256", "AES256-SHA256", "AES128-SHA", "AES256-SHA"),
    *("CAMELLIA128-SHA", "CAMELLIA256-SHA", "DES-CBC3-SHA"),
    *("TLS_AES_128_GCM_SHA256", "TLS_AES_256_GCM_SHA384", "TLS_CHACHA20_POLY1305_SHA256"),
    *("TLS_AES_128_CCM_SHA256", "TLS_AES_128_CCM_8_SHA256"),
)


def _check(policy: Record, _dialect: Dialect) -> Iterator[str]:
    yield from (f"{name}: must not be empty" for name in ("protocols", "ciphers") if policy.get(name) == [])
    protocols, ciphers = policy.get("protocols"), policy.get("ciphers")
    if not (protocols and ciphers):
        return
    if not {item == "TLSv1.3" for item in protocols} & {item.startswith("TLS_") for item in ciphers}:
        yield "ciphers: none suits the protocols; those that start with TLS_ are for TLSv1.3, the others for the rest"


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
    check=_check,
    can_be_duplicated=True,
    versions=V3,
)
