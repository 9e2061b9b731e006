# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read a whole load balancer with a few bulk requests, so that plans find everything in the cloud state."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable
from functools import partial

from .._errors import optional_read
from .._parallel import run_concurrently
from .._resources.listener import LAYER_7
from .._schema.field import Record
from .cloud_state import CloudState
from .reader import ids_of

Read = Callable[[], object]


def prefetch(
    cloud_state: CloudState,
    loadbalancer_id: str,
    pools: Container[str] | None = None,
    listeners: Container[str] | None = None,
    other_reads: Iterable[Read] = (),
    with_listeners: bool = True,
    read_access_log: Read | None = None,
) -> None:
    """Read two chains at the same time: pools, then members and monitors; listeners, then policies, then rules.

    ``pools`` and ``listeners`` have the names and ids of the resources whose children are needed. None means all.
    ``other_reads`` has more reads, which start at the same time as the two chains.
    """
    reads: list[Read] = [partial(_read_pools, cloud_state, loadbalancer_id, pools, read_access_log), *other_reads]
    if with_listeners:
        reads.append(partial(_read_listeners, cloud_state, loadbalancer_id, listeners))
    _read_ahead(reads)


def _read_pools(
    cloud_state: CloudState, loadbalancer_id: str, references: Container[str] | None, read_access_log: Read | None
) -> None:
    pools = _selected(cloud_state.search("pool", loadbalancer_id=loadbalancer_id), references)
    reads: list[Read] = [partial(cloud_state.read_members_and_monitors, pools)]
    if read_access_log:
        # An empty list is read a second time without the filter for enterprise projects, unless an earlier list has
        # shown that this filter works. The list of access logs is often empty, so it is read after the list of pools.
        reads.append(read_access_log)
    _read_ahead(reads)


def _read_listeners(cloud_state: CloudState, loadbalancer_id: str, references: Container[str] | None) -> None:
    listeners = _selected(cloud_state.search("listener", loadbalancer_id=loadbalancer_id), references)
    layer_7_listeners = [listener for listener in listeners if listener["protocol"] in LAYER_7]
    cloud_state.with_rules(cloud_state.search("l7policy", listener_id=ids_of(layer_7_listeners)))


def _selected(records: list[Record], references: Container[str] | None) -> list[Record]:
    if references is None:
        return records
    return [record for record in records if record["id"] in references or record["name"] in references]


def _read_ahead(reads: Iterable[Read]) -> None:
    # A read that is denied here is no failure. The plan may not need the answer, and asks again if it does.
    run_concurrently(*(partial(optional_read, read) for read in reads))
