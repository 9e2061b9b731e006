# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read from a service spec what a diagram shows. The modules' own code validates it and evens out its spellings."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, cast

from ...module_utils._dialect import Dialect
from ...module_utils._errors import InvalidInput, raise_if_any
from ...module_utils._listeners.listener_task import ListenerTask
from ...module_utils._loadbalancers.loadbalancer_task import LoadBalancerTask
from ...module_utils._policies.table_task import TABLE_OPTIONS, Row
from ...module_utils._pools.pool_task import PoolTask
from ...module_utils._resources.kinds import NOUNS
from ...module_utils._resources.l7policy import POLICY
from ...module_utils._resources.listener import LISTENER
from ...module_utils._resources.loadbalancer import LOADBALANCER
from ...module_utils._resources.member import MEMBER
from ...module_utils._resources.pool import POOL
from ...module_utils._schema.arguments import Arguments
from ...module_utils._schema.field import Record, Resource
from ...module_utils._schema.options import OptionParser, spelled
from ...module_utils._schema.unknown_options import ArgumentSpec
from ...module_utils._service.spec import ENTRY_STATE, SPEC_OPTIONS, Spec

# The one that has every field.
API_VERSION = "v3"


@dataclass(eq=False)
class Item:
    """An entry of the spec. ``children`` are a pool's members or a listener's policies, if it states them."""

    kind: str
    prefix: str = ""
    id: str = ""
    name: str = ""
    wanted: Record = field(default_factory=dict)
    children: list[Item] | None = None
    absent: bool = False
    is_listed: bool = True


class Outline:
    """Raises InvalidInput for a spec that ``elb_service`` would refuse before its first request."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        reader = Arguments()
        spec = reader.checked(cast(ArgumentSpec, SPEC_OPTIONS), given)
        raise_if_any(reader.errors)
        self._parser = OptionParser(Dialect(API_VERSION))
        Spec(spec, False, self._parser)
        raise_if_any(self._parser.errors)

        self.loadbalancer = self._loadbalancer(spec["loadbalancer"])
        pools = list(self._entries(spec, "pools", POOL, PoolTask.options))
        listeners = list(self._entries(spec, "listeners", LISTENER, {**ListenerTask.options, **TABLE_OPTIONS}))
        self.pools, self.listeners = _present(pools), _present(listeners)
        self._by_id = {(item.kind, item.id): item for item in (*pools, *listeners) if item.id}
        self._by_name: dict[tuple[str, str], list[Item]] = defaultdict(list)
        for item in (*pools, *listeners):
            # A removal with an id goes by that alone.
            if item.name and not (item.absent and item.id):
                self._by_name[item.kind, item.name].append(item)

    def find(self, kind: str, reference: str, prefix: str) -> Item:
        """Return the entry that a name or id means, or a stand-in for something that the spec does not list."""
        key = kind, reference
        found = [self._by_id[key]] if key in self._by_id else self._by_name[key]
        if not found:
            found.append(Item(kind, name=reference, is_listed=False))
        present = _present(found)
        if len(present) == 1:
            return present[0]
        entries = " and ".join(item.prefix[:-1] for item in present or found)
        cause = f"could be {entries}; use an id" if present else f"is removed by {entries}"
        raise InvalidInput([f"{prefix[:-1]}: the {NOUNS[kind]} {reference!r} that it refers to {cause}"])

    def _loadbalancer(self, given: Any) -> Item:
        if not isinstance(given, Mapping):
            return Item(LOADBALANCER.kind, name=str(given))
        return self._item(
            LOADBALANCER, Arguments().checked({**LoadBalancerTask.options, **ENTRY_STATE}, given), "loadbalancer."
        )

    def _entries(self, spec: Record, part: str, resource: Resource, options: Mapping[str, Any]) -> Iterator[Item]:
        nested, child = ("members", MEMBER) if resource is POOL else ("policies", POLICY)
        for index, entry in enumerate(spec[part] or ()):
            arguments = Arguments().checked({**options, **ENTRY_STATE}, entry or {})
            item = self._item(resource, arguments, f"{part}[{index}].")
            if arguments[nested] is not None:
                rows = enumerate(arguments[nested])
                item.children = _present(
                    [self._item(child, row, f"{item.prefix}{nested}[{prefix}].") for prefix, row in rows]
                )
            yield item

    def _item(self, resource: Resource, arguments: Record, prefix: str) -> Item:
        # An ignored policy is no more part of the spec than a removed one.
        absent = spelled(Row.state_field, arguments.get("state") or "present") != "present"
        wanted = self._parser.resource(resource, arguments, prefix)
        return Item(
            resource.kind, prefix, arguments.get("id") or "", arguments.get("name") or "", wanted, absent=absent
        )


def _present(items: list[Item]) -> list[Item]:
    return [item for item in items if not item.absent]
