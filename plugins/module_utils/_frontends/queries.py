# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The queries of the modules for load balancers, listeners and certificates."""

from __future__ import annotations

from .._resources.certificate import CERTIFICATE
from .._resources.common import accept_address
from .._resources.listener import LISTENER
from .._schema.field import Field
from .._tasks.query import Query, as_filter
from .._tasks.scope import LOADBALANCER

LISTENERS = Query(
    "listener",
    "listeners",
    (LOADBALANCER,),
    (as_filter(LISTENER.field("protocol")), as_filter(LISTENER.field("protocol_port"))),
)
LOADBALANCERS = Query(
    "loadbalancer",
    "loadbalancers",
    filters=(Field("guaranteed", "bool"), Field("vip_address", accept=accept_address), Field("vpc_id")),
)
CERTIFICATES = Query("certificate", "certificates", filters=(as_filter(CERTIFICATE.field("type")), Field("domain")))
