# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read a whole load balancer in a few waves of bulk requests, so that plans find it all in the picture."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable
from functools import partial

from .._errors import optional_read
from .._parallel import run_concurrently
from .._resources.listener import LAYER_7
from .._schema.field import Record
from .cloud_state import CloudState
from .reader import ids_of


def prefetch(
    cloud_state: CloudState,
    loadbalancer: str,
    pools: Container[str] | None = None,
    listeners: Container[str] | None = None,
    beside: Iterable[Callable[[], object]] = (),
    with_listeners: bool = True,
    read_access_log: Callable[[], object] | None = None,
) -> None:
    """``pools`` and ``listeners`` are the names and ids of those whose children count; None means all.

    The reads in ``beside`` go out with the first wave.
    """

    def chosen(kind: str, references: Container[str] | None) -> list[Record]:
        records = cloud_state.search(kind, loadbalancer_id=loadbalancer)
        return [
            item for item in records if references is None or item["id"] in references or item["name"] in references
        ]

    def read_pools() -> None:
        reads: list[Callable[[], object]] = [partial(cloud_state.read_members_and_monitors, chosen("pool", pools))]
        if read_access_log:
            # The list of access logs is often empty, so it waits for the list of pools.
            # Until some list shows that the filter for enterprise projects works, an empty list is read twice.
            reads.append(read_access_log)
        _read_ahead(*reads)

    def read_listeners() -> None:
        routing = [item for item in chosen("listener", listeners) if item["protocol"] in LAYER_7]
        cloud_state.with_rules(cloud_state.search("l7policy", listener_id=ids_of(routing)))

    reads = [read_pools, *beside]
    if with_listeners:
        reads.append(read_listeners)
    _read_ahead(*reads)


def _read_ahead(*reads: Callable[[], object]) -> None:
    # A read that is denied here is no failure: the plan may not need it, and asks again if it does.
    run_concurrently(*(partial(optional_read, read) for read in reads))
