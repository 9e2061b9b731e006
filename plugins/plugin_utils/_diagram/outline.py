# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Reads from a service spec what a diagram shows. The modules' own code validates and normalizes the spec.

A spec describes a whole service for ``elb_service``, and an entry is one resource in a spec.
A removal is an entry with ``state: absent``.
"""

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
from ...module_utils._problems import Code, Problem
from ...module_utils._resources.kinds import NOUNS
from ...module_utils._resources.l7policy import POLICY
from ...module_utils._resources.listener import LISTENER
from ...module_utils._resources.loadbalancer import LOADBALANCER
from ...module_utils._resources.member import MEMBER
from ...module_utils._resources.pool import POOL
from ...module_utils._schema.arguments import ArgumentChecker
from ...module_utils._schema.field import Record, Resource
from ...module_utils._schema.options import OptionParser, api_spelling
from ...module_utils._schema.unknown_options import ArgumentSpec
from ...module_utils._service.spec import ENTRY_STATE, SPEC_OPTIONS, Spec

# This API version has every field.
API_VERSION = "v3"


@dataclass(eq=False)
class Item:
    """A resource that a spec lists or refers to."""

    kind: str
    # The option path of the spec's entry, with a dot at the end.
    option_prefix: str = ""
    id: str = ""
    name: str = ""
    wanted: Record = field(default_factory=dict)
    # A pool's members or a listener's policies. Empty if the spec does not state them.
    children: list[Item] = field(default_factory=list)
    # The entry removes or ignores the resource.
    absent: bool = False
    # False if the spec only refers to the resource.
    is_listed: bool = True

    @property
    def path(self) -> str:
        return self.option_prefix.removesuffix(".")


class Outline:
    """The load balancer, listeners and pools of a spec.

    The constructor raises InvalidInput for a spec that ``elb_service`` would refuse before its first request.
    """

    def __init__(self, given: Mapping[str, Any]) -> None:
        checker = ArgumentChecker()
        spec = checker.checked(cast(ArgumentSpec, SPEC_OPTIONS), given)
        raise_if_any(checker.errors)
        self._parser = OptionParser(Dialect(API_VERSION))
        # Building the Spec runs all checks of elb_service. Only the parser's errors are needed here.
        Spec(spec, teardown=False, parser=self._parser)
        raise_if_any(self._parser.errors)

        self.loadbalancer = self._loadbalancer(spec["loadbalancer"])
        pools = list(self._entries(spec, POOL, PoolTask.options, "members", MEMBER))
        listener_options = {**ListenerTask.options, **TABLE_OPTIONS}
        listeners = list(self._entries(spec, LISTENER, listener_options, "policies", POLICY))
        self.pools = _without_removals(pools)
        self.listeners = _without_removals(listeners)
        self._by_id = {(item.kind, item.id): item for item in (*pools, *listeners) if item.id}
        self._by_name: dict[tuple[str, str], list[Item]] = defaultdict(list)
        for item in (*pools, *listeners):
            # A removal that has an id finds its resource by the id alone.
            if item.name and not (item.absent and item.id):
                self._by_name[item.kind, item.name].append(item)

    def find_or_add(self, kind: str, reference: str, referrer: Item) -> Item:
        """Return the item that has this name or id. For a resource that the spec does not list, create an item."""
        key = (kind, reference)
        if key not in self._by_id and not self._by_name[key]:
            self._by_name[key].append(Item(kind, name=reference, is_listed=False))
        found = [self._by_id[key]] if key in self._by_id else self._by_name[key]
        remaining = _without_removals(found)
        if len(remaining) != 1:
            raise InvalidInput(_reference_error(referrer, f"the {NOUNS[kind]} {reference!r}", found))
        return remaining[0]

    def _loadbalancer(self, given: object) -> Item:
        if not isinstance(given, Mapping):
            return Item(LOADBALANCER.kind, name=str(given))
        arguments = ArgumentChecker().checked({**LoadBalancerTask.options, **ENTRY_STATE}, given)
        return self._item(LOADBALANCER, arguments, "loadbalancer.")

    def _entries(
        self, spec: Record, resource: Resource, options: Mapping[str, Any], child_option: str, child: Resource
    ) -> Iterator[Item]:
        """Yield an item for each of the spec's entries of one kind. ``child_option`` lists an entry's children."""
        for index, entry in enumerate(spec[resource.plural] or ()):
            arguments = ArgumentChecker().checked({**options, **ENTRY_STATE}, entry or {})
            item = self._item(resource, arguments, f"{resource.plural}[{index}].")
            children = [
                self._item(child, child_arguments, f"{item.option_prefix}{child_option}[{child_index}].")
                for child_index, child_arguments in enumerate(arguments[child_option] or ())
            ]
            item.children = _without_removals(children)
            yield item

    def _item(self, resource: Resource, arguments: Record, option_prefix: str) -> Item:
        state = api_spelling(Row.state_field, arguments.get("state") or "present")
        return Item(
            resource.kind,
            option_prefix,
            id=arguments.get("id") or "",
            name=arguments.get("name") or "",
            wanted=self._parser.resource(resource, arguments, option_prefix),
            # The diagram leaves out an ignored policy, like a removed policy.
            absent=state != "present",
        )


def _reference_error(referrer: Item, referred: str, found: list[Item]) -> Problem:
    """Return the error for a reference that matches several entries, or only entries that are removals."""
    remaining = _without_removals(found)
    entries = remaining or found
    paths = " and ".join(entry.path for entry in entries)
    ids = tuple(entry.id for entry in entries if entry.id)
    if remaining:
        text = f"This entry refers to {referred}, which matches {paths}. Use an id instead."
        return Problem(Code.AMBIGUOUS, referrer.path, text, ids)
    text = f"This entry refers to {referred}, which is removed by {paths}."
    return Problem(Code.CONFLICTING_OPTIONS, referrer.path, text, ids)


def _without_removals(items: list[Item]) -> list[Item]:
    return [item for item in items if not item.absent]
