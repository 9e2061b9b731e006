# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Take one step of a canary release, or hand its share back."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from functools import cached_property

from .._engine.plan import Plan
from .._errors import ElbError
from .._pools.health import gets_requests, health_of_all, may_lack_its_server
from .._pools.health_checks import has_only_weight_zero, is_behind_listener
from .._schema.field import Record
from .health_watch import HealthWatch, weighted_members
from .preflight import old_pool_obstacle
from .release import OldPoolUnusable, Release
from .route import Route, SetWeights
from .split import ABORT, Split
from .writer import Writer


class _WeightsChanged(ElbError):
    """The weights are no longer those that were checked."""


class Canary:
    """``release`` is kept up to date, also when something fails."""

    def __init__(self, writer: Writer, release: Release) -> None:
        self._writer = writer
        self._catalog = writer.catalog
        self._release = release
        self.route = Route.find(self._catalog, release.route)
        self.plans: list[Plan] = []

    def step(self) -> Split | None:
        """Go on from the weights whose checks have passed. Return those to check next, or None at the end."""
        release = self._release
        if release.steps == ABORT:
            self._abort()
            return None
        checked = self.route.unlisted(release.watched) if release.watched else None
        if checked and self._writer.is_dry:
            # Without the run's memory, the earlier steps' plans are not there.
            self._writer.assume(SetWeights(self.route, lambda _found: checked))
        found = self._seen(self.route.split())
        if found != checked and (checked or found.new_weight):
            return self._adopt(found, checked or found)
        if not (found.new_weight or found.old_weight):
            raise ElbError(f"Another job has changed the weights to {release.weights_left}.")
        try:
            found = self._judge(found)
            ahead = found.steps(release.steps)
            return self._hold(self._shift(found, ahead[0])) if ahead else None
        except _WeightsChanged:
            return self._adopt(self._seen(self.route.split()), found)

    def hand_back(self) -> str:
        """Return what has become of the weights."""
        first = self.route.unlisted(self._release.first)
        found = self._seen(self.route.split())
        # A pool that had no traffic when this run began may have been retired since.
        if found.new_weight and not first.old_weight:
            obstacle = old_pool_obstacle(self.route) or self._old_is_worse(found)
            if obstacle:
                raise OldPoolUnusable(obstacle)

        def returned(live: Split) -> Split:
            is_ours = live.new_weight or live == first.attached()
            return first if is_ours and not first.new_weight and live.others == first.others else live.handed_back()

        left = self._write(returned(found), returned)
        if left == first and not first.new_weight:
            return "the first weights are back" if self.plans or self._release.watched else "no traffic was shifted"
        return f"the old pool has its share back ({self._release.weights_left})"

    @cached_property
    def _health_watch(self) -> HealthWatch:
        return HealthWatch(self._writer, self.route.new, self._release.allow_unmonitored)

    def _seen(self, split: Split) -> Split:
        self._release.weights_left = self.route.in_words(split)
        return split

    def _write(self, expected: Split, choose: Callable[[Split], Split]) -> Split:
        before, after = self._release.weights_left, self.route.in_words(expected)
        if before != after:
            self._release.weights_left = f"either {before} or {after}"
        plan = self._writer.apply(SetWeights(self.route, choose))
        self.plans += [plan] if plan.writes else []
        return self._seen(plan.result)

    def _shift(self, checked: Split, goal: Split) -> Split:
        def choose(live: Split) -> Split:
            if live not in (checked, goal):
                raise _WeightsChanged
            return goal

        return self._write(goal, choose)

    def _adopt(self, found: Split, checked: Split) -> Split:
        """Check at weights that somebody else has set. Whoever lowers the share means to stop the release."""
        if found.share < checked.share or not found.new_weight:
            raise ElbError(f"Another job has changed the weights to {self._release.weights_left}.")
        return self._hold(found)

    def _hold(self, split: Split) -> Split:
        self._require_health(self._release.pause_seconds, f"the step of {split.percent}% to run")
        self._release.watched, self._release.round = self.route.listed(split), uuid.uuid4().hex
        return split

    def _require_health(self, seconds: int, awaited: str) -> None:
        unjudged = [] if self._release.is_unprobed else self._health_watch.keep(seconds, awaited)
        if unjudged and not self._writer.is_dry:
            raise ElbError(health_of_all(unjudged))

    def _judge(self, found: Split) -> Split:
        """Fail unless the new pool is healthy. Return the weights, which now have the pool if that took it."""
        health_watch, catalog = self._health_watch, self._catalog
        if found.new_weight or not health_watch.is_monitored:
            self._require_health(0, "the monitor to judge the new pool")
            return found
        if health_watch.members() and not is_behind_listener(catalog, health_watch.pool):
            # The cloud probes only the pools that a listener leads to.
            found = self._shift(found, found.attached())
        is_resting = has_only_weight_zero(catalog, health_watch.pool)
        # Only Huawei Cloud has statuses of its own for a member that is not judged yet.
        unjudged = health_watch.keep(
            0, "the monitor to judge the new pool", is_resting and not catalog.dialect.has_initial_health_status
        )
        if unjudged and self._writer.is_dry:
            self._release.is_unprobed = True
            catalog.warnings.append(f"The health of the pool {health_watch.pool['name']!r} shows only in the real run.")
        elif unjudged and is_resting and all(map(_is_only_unprobed, health_watch.members())):
            catalog.warnings.append(
                "The cloud does not probe a pool of weight 0, so the first step is taken unchecked."
            )
        elif unjudged:
            doubt = "; if this cloud does not probe a pool of weight 0, give it weight 1 first" if is_resting else ""
            raise ElbError(health_of_all(unjudged) + doubt)
        return found

    def _abort(self) -> None:
        found = self._seen(self.route.split())
        if found.new_weight and (doubt := self._old_is_worse(found)):
            self._catalog.warnings.append(f"The share is handed back although {doubt}.")
        self._write(found.handed_back(), Split.handed_back)

    def _old_is_worse(self, found: Split) -> str:
        old, new = (self._catalog.get("pool", pool) for pool in (self.route.old, self.route.new))
        if not (old and new and any(map(gets_requests, weighted_members(self._catalog, new)))):
            return ""
        if found.old not in found.weights:
            return f"the pool {old['name']!r} has left the policy, so its health is not known"
        is_down = all(member["health"] == "OFFLINE" for member in weighted_members(self._catalog, old))
        return f"every member of the pool {old['name']!r} is OFFLINE" if is_down else ""


def _is_only_unprobed(member: Record) -> bool:
    return member["health"] == "UNKNOWN" and not may_lack_its_server(member)
