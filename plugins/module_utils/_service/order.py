# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan a spec's entries in an order that works: each after those that it needs, and removals as late as may be."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from .._engine.plan import Plan
from .._engine.writes import Delete
from .._errors import Ambiguous, ElbError, InvalidInput, raise_if_any
from .._problems import Code
from .._resources.common import LOOKS_LIKE_ID
from .._state.catalog import Catalog
from .spec import Entry


class Order:
    """Finds the order by trying, which writes nothing.

    ``attempt`` plans an entry on top of those accepted so far, or returns None to leave it out. An entry waits for
    those that it refers to, for those that its plan clashes with, and if it is refused, for any that may change that.
    """

    def __init__(
        self,
        catalog: Catalog,
        entries: Iterable[Entry],
        attempt: Callable[[Entry], Plan | None],
        accept: Callable[[Entry, Plan], None],
    ) -> None:
        self._catalog = catalog
        self._waiting = list(entries)
        self._attempt = attempt
        self._accept = accept
        self._providers = {reference: entry for entry in self._waiting for reference in entry.provides}
        self._provided: set[str] = set()
        self._failures: dict[Entry, ElbError] = {}
        self._obstacles: dict[Entry, list[str]] = {}

    def run(self) -> None:
        while self._waiting:
            building = [entry for entry in self._waiting if not entry.task.absent]
            removing = [entry for entry in self._waiting if entry.task.absent]
            self._failures, self._obstacles = {}, {}
            taken = [entry for entry in building or removing if not self._needs(entry) and self._take(entry)]
            if not (taken or (building and self._make_way(building, removing))):
                # A removal often fails only because what was to make it possible has failed.
                failures = [self._failures[entry] for entry in building or removing if entry in self._failures]
                raise_if_any(
                    [fault for error in failures if isinstance(error, InvalidInput) for fault in error.problems]
                )
                raise failures[0]

    def _needs(self, entry: Entry) -> list[Entry]:
        providers = filter(None, map(self._providers.get, entry.refers_to))
        return [other for other in providers if other.handle not in self._provided and other.handle != entry.handle]

    def _try(self, entry: Entry) -> Plan | None:
        self._failures.pop(entry, None)
        try:
            return self._attempt(entry)
        except (InvalidInput, Ambiguous) as error:
            self._failures[entry] = error
            return None

    def _take(self, entry: Entry, insist: bool = False) -> bool:
        plan = self._try(entry)
        obstacles = self._obstacles_of(entry, plan) if plan and not insist else []
        if obstacles:
            self._obstacles[entry] = obstacles
        if obstacles or entry in self._failures:
            return False
        self._waiting.remove(entry)
        self._provided.add(entry.handle)
        if plan:
            self._accept(entry, plan)
        return True

    def _obstacles_of(self, entry: Entry, plan: Plan) -> list[str]:
        """Return the ids of what is in the plan's way, and that a waiting entry may yet change or remove.

        Those are the listeners that it clashes with, and what it has found by name but another entry has by id.
        """
        others = [other for other in self._waiting if other is not entry]
        conflicts = [item for item in plan.warnings if getattr(item, "code", None) is Code.POOL_CONFLICT]  # SHIM
        listeners = [self._catalog.get("listener", conflict.ids[0]) for conflict in conflicts]
        users = [listener for listener in listeners if listener]
        found = plan.result["id"] if entry.handle and plan.result else entry.handle
        return [
            *(user["id"] for user in users if any({user["id"], user["name"]} & item.listener_names for item in others)),
            *([found] if found != entry.handle and any(other.handle == found for other in others) else []),
        ]

    def _remove_obstacle(self, removing: list[Entry]) -> bool:
        """Take one removal ahead of its turn. Any other could take away what serves the requests meanwhile."""
        named = {item for obstacles in self._obstacles.values() for item in obstacles}
        named.update(item for error in self._failures.values() for item in _ids_in(error))
        plans = {entry: self._try(entry) for entry in removing}
        while True:
            for entry, plan in plans.items():
                if plan and any(isinstance(call, Delete) and call.id in named for call in plan.api_writes):
                    return self._take(entry)
            # The obstacle may have one of its own.
            refusals = [_ids_in(self._failures[entry]) for entry in removing if entry in self._failures]
            further = {item for ids in refusals if ids & named for item in ids} - named
            if not further:
                return False
            named |= further

    def _make_way(self, building: list[Entry], removing: list[Entry]) -> bool:
        """Take one step after which a stuck entry may go on."""
        is_refused, clashing = bool(self._failures), list(self._obstacles)
        if self._remove_obstacle(removing):
            return True
        needed = {other for entry in building for other in self._needs(entry)}
        for entry in (entry for entry in building if entry in needed and (entry in clashing or not is_refused)):
            first_part = entry.first_part()
            if first_part:
                self._waiting.insert(self._waiting.index(entry), first_part)
                if not self._needs(first_part) and self._take(first_part):
                    return True
                self._waiting.remove(first_part)
        # No entry ends the clash, so the cloud decides. Or entries need each other, and exist or do not.
        return any(self._take(entry, insist=True) for entry in clashing or ([] if is_refused else building))


def _ids_in(refusal: ElbError) -> set[str]:
    """Return what is in the way: a refusal gives its id, since the user needs that too."""
    return {match[0] for match in LOOKS_LIKE_ID.finditer(str(refusal))} | refusal.ids  # SHIM
