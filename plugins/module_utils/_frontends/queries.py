# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The queries of the modules for load balancers, listeners and certificates."""

from __future__ import annotations

from collections.abc import Mapping

from .._certificates.facts import with_facts
from .._picture.catalog import Catalog
from .._resources.certificate import CERTIFICATE, domain_names
from .._resources.common import accept_address
from .._resources.listener import LISTENER
from .._schema.field import Field, Record
from .._tasks.query import Query, as_filter
from .._tasks.scope import LOADBALANCER
from .access_log import log_result, readable_logs


def _with_access_logs(
    catalog: Catalog, records: list[Record], _options: Record, _parents: Mapping[str, str]
) -> list[Record]:
    logs = {item["loadbalancer_id"]: log_result(item) for item in (records and readable_logs(catalog)) or ()}
    return [{**record, "access_log": logs.get(record["id"])} for record in records]


def _certificates(
    _catalog: Catalog, records: list[Record], options: Record, _parents: Mapping[str, str]
) -> list[Record]:
    if "domain" in options:
        wanted = domain_names(options["domain"])
        records = [record for record in records if wanted <= domain_names(record["domain"])]
    return [with_facts(record) for record in records]


LISTENERS = Query(
    "listener",
    "listeners",
    (LOADBALANCER,),
    (as_filter(LISTENER.field("protocol")), as_filter(LISTENER.field("protocol_port"))),
)
LOADBALANCERS = Query(
    "loadbalancer",
    "loadbalancers",
    filters=(
        Field("guaranteed", "bool"),
        Field("vip_address", accept=accept_address),
        Field("vpc_id", nickname="vpc", ref="vpc"),
    ),
    complete=_with_access_logs,
)
IPGROUPS = Query("ipgroup", "ipgroups")
SECURITY_POLICIES = Query("security_policy", "security_policies")
CERTIFICATES = Query(
    "certificate",
    "certificates",
    filters=(as_filter(CERTIFICATE.field("type")),),
    flags=(Field("domain", bounds=CERTIFICATE.field("domain").bounds),),
    complete=_certificates,
)
