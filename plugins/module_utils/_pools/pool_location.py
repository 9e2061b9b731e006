# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Where a pool is or is to be: on a load balancer, behind a listener, or neither."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .._engine.comparison import describe
from .._engine.task import Locator
from .._errors import InvalidInput, PossibleRace
from .._resources.l7policy import pools_used
from .._resources.pool import listener_mismatch
from .._schema.field import Record
from .._state.catalog import Catalog
from .._state.reader import ids_of


def is_used_by_listener(catalog: Catalog, pool: Record, listener: str) -> bool:
    return listener in ids_of(pool["listeners"]) or any(
        pool["id"] in pools_used(policy) for policy in catalog.search("l7policy", listener_id=listener)
    )


@dataclass(frozen=True)
class PoolLocation:
    """``loadbalancer`` and ``listener`` are ids, or empty."""

    catalog: Catalog
    locator: Locator
    loadbalancer: str
    listener: str
    prefix: str

    @property
    def identity(self) -> dict[str, str]:
        return {"name": self.locator.name, **({"loadbalancer_id": self.loadbalancer} if self.loadbalancer else {})}

    def namesakes(self) -> list[Record]:
        return self.catalog.search("pool", **self.identity)

    def find(self, pick: Callable[[list[Record]], Record | None], is_removal: bool) -> Record | None:
        def named() -> list[Record]:
            return list(filter(self._is_attached, self.namesakes()))

        live = self.locator.find(self.catalog, "pool", named, pick, is_removal, self.prefix)
        if live and self.loadbalancer and self.loadbalancer not in ids_of(live["loadbalancers"]):
            rule = f"the {describe('pool', live)} is not on it and cannot be moved"
            raise InvalidInput([f"{self.prefix}loadbalancer: {rule}"])
        if live and not self._is_attached(live):
            raise InvalidInput([self._not_attached(live)])
        return live

    def creation_errors(self, pool: Record) -> Iterator[str]:
        if not (self.loadbalancer or self.listener or pool["type"]):
            yield f"{self.prefix}loadbalancer: is required to create the pool, unless listener or (on v3) type is given"
        listener = self.catalog.get("listener", self.listener)
        if not listener:
            return
        default = self.catalog.get("pool", listener["default_pool_id"])
        if default and default["name"] == self.locator.name and not self.locator.by_content:
            raise PossibleRace(f"{self.prefix}name: another job is creating the pool {default['name']!r}")
        for namesake in self.namesakes() if self.locator.name else ():
            if not namesake["listeners"]:
                yield self._not_attached(namesake)
        if default:
            yield (
                f"{self.prefix}listener: already has the default {describe('pool', default)}; "
                "for a policy's target, give loadbalancer instead"
            )
        if listener_mismatch(listener, pool):
            yield f"{self.prefix}protocol: {listener_mismatch(listener, pool)}"

    def _is_attached(self, pool: Record) -> bool:
        return not self.listener or is_used_by_listener(self.catalog, pool, self.listener)

    def _not_attached(self, pool: Record) -> str:
        advice = "attach it with default_pool of elb_listener, or name only its loadbalancer"
        return f"{self.prefix}listener: the {describe('pool', pool)} exists but is not the listener's; {advice}"
