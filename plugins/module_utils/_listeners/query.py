# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The query of ``elb_listener_info``."""

from __future__ import annotations

from .._resources.listener import LISTENER
from .._tasks.query import Query, as_filter
from .._tasks.scope import LOADBALANCER

LISTENERS = Query(
    LISTENER.kind,
    LISTENER.plural,
    parents=(LOADBALANCER,),
    filters=(as_filter(LISTENER.field("protocol")), as_filter(LISTENER.field("protocol_port"))),
)
