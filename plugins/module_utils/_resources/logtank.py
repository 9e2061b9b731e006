# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The access log of a load balancer, which the API calls a log tank."""

from __future__ import annotations

from .._dialect import V3
from .._schema.field import Field, Record, Resource


def _refine(logtank: Record, _raw: Record) -> None:
    logtank["loadbalancers"] = [{"id": logtank["loadbalancer_id"]}]


LOGTANK = Resource(
    "logtank",
    plural="logtanks",
    noun="access log",
    parent="loadbalancer",
    is_part=True,
    format_version=2,
    fields=(
        Field("log_group_id", bounds=(1, 36), required=True),
        Field("log_topic_id", aliases=("log_stream_id",), bounds=(1, 36), required=True),
    ),
    reported={"loadbalancer_id": None},
    refine=_refine,
    can_be_duplicated=True,
    versions=V3,
)
