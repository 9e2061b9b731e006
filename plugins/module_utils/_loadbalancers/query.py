# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The query of ``elb_loadbalancer_info``."""

from __future__ import annotations

from collections.abc import Mapping

from .._resources.common import normalize_address
from .._resources.loadbalancer import LOADBALANCER
from .._schema.field import Field, Record
from .._state.catalog import Catalog
from .._tasks.query import Query
from .access_log import log_result, readable_logs


def _with_access_logs(
    catalog: Catalog, loadbalancers: list[Record], _options: Record, _parents: Mapping[str, str]
) -> list[Record]:
    if not loadbalancers:
        return []
    logtanks = readable_logs(catalog) or []
    logs = {logtank["loadbalancer_id"]: log_result(logtank) for logtank in logtanks}
    return [{**loadbalancer, "access_log": logs.get(loadbalancer["id"])} for loadbalancer in loadbalancers]


LOADBALANCERS = Query(
    LOADBALANCER.kind,
    LOADBALANCER.plural,
    filters=(
        Field("guaranteed", "bool"),
        Field("vip_address", normalize=normalize_address),
        Field("vpc_id", name_alias="vpc", ref="vpc"),
    ),
    complete=_with_access_logs,
)
