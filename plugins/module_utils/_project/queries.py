# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The queries of the modules for certificates, IP address groups and TLS policies."""

from __future__ import annotations

from collections.abc import Mapping

from .._certificates.facts import with_facts
from .._resources.certificate import CERTIFICATE, domain_names
from .._resources.ipgroup import IPGROUP
from .._resources.security_policy import SECURITY_POLICY
from .._schema.field import Field, Record
from .._state.catalog import Catalog
from .._tasks.query import Query, as_filter


def _complete_certificates(
    _catalog: Catalog, certificates: list[Record], options: Record, _parents: Mapping[str, str]
) -> list[Record]:
    """Keep the certificates that have all names of the option ``domain``, and add the facts from their PEM text."""
    if "domain" in options:
        wanted_names = domain_names(options["domain"])
        certificates = [record for record in certificates if wanted_names <= domain_names(record["domain"])]
    return [with_facts(record) for record in certificates]


IPGROUPS = Query(IPGROUP.kind, IPGROUP.plural)
SECURITY_POLICIES = Query(SECURITY_POLICY.kind, SECURITY_POLICY.plural)
CERTIFICATES = Query(
    CERTIFICATE.kind,
    CERTIFICATE.plural,
    filters=(as_filter(CERTIFICATE.field("type")),),
    flags=(Field("domain", bounds=CERTIFICATE.field("domain").bounds),),
    complete=_complete_certificates,
)
