# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The queries of the modules for certificates, IP address groups and TLS policies."""

from __future__ import annotations

from collections.abc import Mapping

from .._certificates.facts import with_facts
from .._resources.certificate import CERTIFICATE, domain_names
from .._schema.field import Field, Record
from .._state.catalog import Catalog
from .._tasks.query import Query, as_filter


def _certificates(
    _catalog: Catalog, records: list[Record], options: Record, _parents: Mapping[str, str]
) -> list[Record]:
    if "domain" in options:
        wanted = domain_names(options["domain"])
        records = [record for record in records if wanted <= domain_names(record["domain"])]
    return [with_facts(record) for record in records]


IPGROUPS = Query("ipgroup", "ipgroups")
SECURITY_POLICIES = Query("security_policy", "security_policies")
CERTIFICATES = Query(
    "certificate",
    "certificates",
    filters=(as_filter(CERTIFICATE.field("type")),),
    flags=(Field("domain", bounds=CERTIFICATE.field("domain").bounds),),
    complete=_certificates,
)
