# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Where a pool is, or is to be created: on a load balancer, behind a listener, or neither."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from .._engine.comparison import describe, describe_with_id
from .._engine.task import Locator
from .._errors import InvalidInput, PossibleRace
from .._problems import Code, Problem
from .._resources.l7policy import pools_used
from .._resources.pool import listener_mismatch
from .._schema.field import Record
from .._state.catalog import Catalog
from .._state.reader import ids_of


def is_used_by_listener(catalog: Catalog, pool: Record, listener_id: str) -> bool:
    """Tell whether the listener, or any of its policies, uses the pool."""
    if listener_id in ids_of(pool["listeners"]):
        return True
    return any(pool["id"] in pools_used(policy) for policy in catalog.search("l7policy", listener_id=listener_id))


@dataclass(frozen=True)
class PoolLocation:
    """The load balancer and the listener where a task looks for its pool."""

    catalog: Catalog
    locator: Locator
    # Empty if the task names neither a load balancer nor a listener.
    loadbalancer_id: str
    # Empty if the task names no listener.
    listener_id: str
    option_prefix: str

    @property
    def identity(self) -> dict[str, str]:
        """Return the filters for a list request that finds the pool."""
        filters = {"name": self.locator.name}
        if self.loadbalancer_id:
            filters["loadbalancer_id"] = self.loadbalancer_id
        return filters

    def pools_with_name(self) -> list[Record]:
        """Return the pools that have the task's name, whichever listeners use them."""
        return self.catalog.search("pool", **self.identity)

    def find(self, pick: Callable[[list[Record]], Record | None], is_removal: bool) -> Record | None:
        """Return the live pool, and refuse a pool that is somewhere else. See ``Locator`` for ``pick``."""

        def candidates() -> list[Record]:
            return [pool for pool in self.pools_with_name() if self._fits_listener(pool)]

        live = self.locator.find(self.catalog, "pool", candidates, pick, is_removal, self.option_prefix)
        if not live:
            return None
        if self.loadbalancer_id and self.loadbalancer_id not in ids_of(live["loadbalancers"]):
            text = f"The {describe_with_id('pool', live)} is not on this load balancer and cannot be moved."
            raise InvalidInput(Problem(Code.CANNOT_CHANGE, f"{self.option_prefix}loadbalancer", text, (live["id"],)))
        if not self._fits_listener(live):
            raise InvalidInput(self._not_attached_error(live))
        return live

    def creation_errors(self, pool: Record) -> list[Problem]:
        """Return why the new pool cannot be created here."""
        errors = []
        if not (self.loadbalancer_id or self.listener_id or pool["type"]):
            text = "This option is required to create the pool, unless listener or (on API version v3) type is given."
            errors.append(Problem(Code.MISSING_OPTION, f"{self.option_prefix}loadbalancer", text))
        listener = self.catalog.get("listener", self.listener_id)
        if listener:
            errors += self._default_pool_errors(listener)
            mismatch = listener_mismatch(listener, pool)
            if mismatch:
                errors.append(Problem(Code.CONFLICT, f"{self.option_prefix}protocol", mismatch, (listener["id"],)))
        return errors

    def _default_pool_errors(self, listener: Record) -> list[Problem]:
        """Return why a new pool cannot become the listener's default pool."""
        default_pool = self.catalog.get("pool", listener["default_pool_id"])
        # ``find`` has just found no pool with this name. So somebody must have created this default pool after that.
        if default_pool and default_pool["name"] == self.locator.name and not self.locator.by_content:
            text = f"Another job is creating the pool {default_pool['name']!r}."
            raise PossibleRace(
                Problem(Code.CHANGED_MEANWHILE, f"{self.option_prefix}name", text, (default_pool["id"],))
            )
        errors = []
        if self.locator.name:
            errors += [self._not_attached_error(pool) for pool in self.pools_with_name() if not pool["listeners"]]
        if default_pool:
            text = (
                f"The listener already has the default {describe('pool', default_pool)}. "
                "To create a pool for a policy, give loadbalancer instead of listener."
            )
            errors.append(Problem(Code.CONFLICT, f"{self.option_prefix}listener", text, (default_pool["id"],)))
        return errors

    def _fits_listener(self, pool: Record) -> bool:
        return not self.listener_id or is_used_by_listener(self.catalog, pool, self.listener_id)

    def _not_attached_error(self, pool: Record) -> Problem:
        text = (
            f"The {describe_with_id('pool', pool)} exists, but this listener does not use it. "
            "Attach the pool with the option default_pool of elb_listener, or give only loadbalancer and no listener."
        )
        return Problem(Code.WRONG_RESOURCE, f"{self.option_prefix}listener", text, (pool["id"],))
