# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The access log of a load balancer, which the API calls a log tank."""

from __future__ import annotations

from collections.abc import Mapping

from .._dialect import V3
from .._schema.field import Field, Record, Resource
from .._schema.shapes import TEXT


def _refine(logtank: Record, _raw: Mapping[str, object]) -> None:
    # Other code finds the load balancer of any resource under this key.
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
    reported_shapes={"loadbalancer_id": TEXT},
    refine=_refine,
    can_be_duplicated=True,
    versions=V3,
)
