# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Take one step of a canary release, or hand the new pool's share back to the old pool."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from functools import cached_property

from .._engine.plan import Plan
from .._errors import ElbError
from .._pools.health import gets_requests, may_have_no_server
from .._pools.health_checks import has_only_weight_zero, is_behind_listener
from .._problems import Code, Problem
from .._schema.field import Record
from .health_watch import HealthWatch, health_error, weighted_members
from .preflight import old_pool_error
from .release import OldPoolUnusable, Release
from .route import Route, SetWeights
from .split import Split
from .writer import Writer

AWAITING_FIRST_RESULT = "the first health check results of the new pool"


class _WeightsChanged(ElbError):
    """The live weights are no longer the weights that were checked."""


class Canary:
    """One task's part of a canary release. It keeps ``release`` up to date, also when something fails."""

    def __init__(self, writer: Writer, release: Release) -> None:
        self._writer = writer
        self._catalog = writer.catalog
        self._release = release
        self._route = Route.find(self._catalog, release.route)
        # The plans that have changed the weights, in order.
        self.plans: list[Plan] = []

    def step(self) -> Split | None:
        """Go on from the weights whose checks have passed. Return the weights to check next, or None at the end."""
        if self._release.is_abort:
            self._abort()
            return None
        checked = self._checked_split()
        live = self._read_split()
        if checked is None and live.new_weight:
            # The new pool has traffic from an earlier run. This run checks those weights before it goes on.
            return self._adopt(live, live)
        if checked is not None and live != checked:
            return self._adopt(live, checked)
        if not live.new_weight and not live.old_weight:
            raise self._changed_by_another_job()
        return self._advance(live)

    def hand_back(self) -> str:
        """Give the new pool's share back to the old pool. Return the outcome, as a sentence."""
        first = self._route.split_from_options(self._release.first)
        live = self._read_split()
        # If the old pool had no traffic when this run began, its servers may have been shut down since.
        if live.new_weight and not first.old_weight:
            error = old_pool_error(self._route) or self._why_old_pool_is_worse(live)
            if error:
                raise OldPoolUnusable(error)

        outcome = self._write(_after_hand_back(live, first), lambda latest: _after_hand_back(latest, first))
        if outcome != first or first.new_weight:
            return f"The traffic was rolled back to the old pool ({self._release.weights_left})."
        if self.plans or self._release.watched:
            return "The traffic was rolled back to the original weights."
        return "No traffic was shifted."

    def _abort(self) -> None:
        live = self._read_split()
        risk = self._why_old_pool_is_worse(live) if live.new_weight else None
        if risk:
            text = f"{risk} The traffic is rolled back to this pool anyway."
            self._catalog.warnings.append(Problem(Code.TRAFFIC_RISK, "", text, risk.ids))
        self._write(live.handed_back(), Split.handed_back)

    def _advance(self, live: Split) -> Split | None:
        """Take the next step from weights that need no more checks. Return None if no step is left."""
        try:
            live = self._require_healthy_new_pool(live)
            steps = live.steps(self._release.steps)
            if not steps:
                return None
            shifted = self._shift(live, steps[0])
            return self._observe(shifted)
        except _WeightsChanged:
            return self._adopt(self._read_split(), live)

    def _adopt(self, live: Split, checked: Split) -> Split:
        """Go on with weights that somebody else has set. They have to be checked like a step."""
        # Whoever lowers the new pool's share wants to stop the release.
        if live.share < checked.share or not live.new_weight:
            raise self._changed_by_another_job()
        return self._observe(live)

    def _observe(self, split: Split) -> Split:
        """Watch the new pool at these weights for ``pause_seconds``. Then begin a new round of the user's checks."""
        self._require_health(self._release.pause_seconds, f"the step of {split.percent}% to run")
        self._release.watched = self._route.as_options(split)
        self._release.round = uuid.uuid4().hex
        return split

    def _changed_by_another_job(self) -> ElbError:
        text = f"Another job has changed the weights to {self._release.weights_left}."
        return ElbError(Problem(Code.CHANGED_MEANWHILE, "", text))

    # Reading and writing the weights.

    def _checked_split(self) -> Split | None:
        """Return the weights at which the latest checks ran, or None before the first step."""
        if not self._release.watched:
            return None
        checked = self._route.split_from_options(self._release.watched)
        if self._writer.check_mode:
            # Without the run cache, a dry run does not have the plans of the earlier steps.
            self._writer.assume(SetWeights(self._route, lambda _live: checked))
        return checked

    def _read_split(self) -> Split:
        """Return the live weights, and note them in the release for a later error message."""
        live = self._route.split()
        self._release.weights_left = self._route.describe_weights(live)
        return live

    def _write(self, expected: Split, choose: Callable[[Split], Split]) -> Split:
        """Write the weights that ``choose`` returns for the live weights. ``expected`` is its most likely answer."""
        before = self._release.weights_left
        after = self._route.describe_weights(expected)
        if before != after:
            # If the request fails, the cloud may or may not have stored the weights.
            self._release.weights_left = f"either {before} or {after}"
        plan = self._writer.apply(SetWeights(self._route, choose))
        if plan.writes:
            self.plans.append(plan)
        written: Split = plan.result
        self._release.weights_left = self._route.describe_weights(written)
        return written

    def _shift(self, checked: Split, goal: Split) -> Split:
        """Write ``goal``. Raise ``_WeightsChanged`` if somebody has set other weights than ``checked`` meanwhile."""

        def choose(live: Split) -> Split:
            if live not in (checked, goal):
                raise _WeightsChanged
            return goal

        return self._write(goal, choose)

    # The health of the two pools.

    @cached_property
    def _health_watch(self) -> HealthWatch:
        return HealthWatch(self._writer, self._route.new_pool_id, self._release.allow_unmonitored)

    def _require_health(self, seconds: int, awaited: str) -> None:
        if self._release.is_unprobed:
            return
        unchecked = self._health_watch.watch(seconds, awaited)
        if unchecked and not self._writer.check_mode:
            raise ElbError(health_error(unchecked))

    def _require_healthy_new_pool(self, live: Split) -> Split:
        """Fail unless the new pool is healthy.

        Return the weights. They change if the new pool has to be added to the policy to get health checks.
        """
        health_watch = self._health_watch
        if live.new_weight or not health_watch.is_monitored:
            self._require_health(0, AWAITING_FIRST_RESULT)
            return live
        # A pool without members is refused before the policy is changed.
        health_watch.require_members()
        if not is_behind_listener(self._catalog, health_watch.pool):
            # The cloud checks only the pools that a listener uses.
            live = self._shift(live, live.with_new_pool())
        self._require_health_before_first_step()
        return live

    def _require_health_before_first_step(self) -> None:
        """Check the health of a new pool that has no traffic yet. The cloud may not check such a pool at all."""
        health_watch = self._health_watch
        has_weight_zero = has_only_weight_zero(self._catalog, health_watch.pool)
        # Only Huawei Cloud has statuses of its own for a member that has not been checked yet.
        may_start_offline = has_weight_zero and not self._catalog.dialect.has_initial_health_status
        unchecked = health_watch.watch(0, AWAITING_FIRST_RESULT, may_start_offline)
        if not unchecked:
            return
        if self._writer.check_mode:
            self._release.is_unprobed = True
            text = f"The health of the pool {health_watch.pool['name']!r} can be checked only in the real run."
            self._catalog.warnings.append(Problem(Code.NOT_VERIFIED, "", text, (health_watch.pool["id"],)))
        elif not has_weight_zero:
            raise ElbError(health_error(unchecked))
        elif all(_only_lacks_health_checks(member) for member in health_watch.require_members()):
            text = (
                "The cloud runs no health checks on a pool of weight 0, "
                "so the first step is taken without a health check."
            )
            self._catalog.warnings.append(Problem(Code.NOT_VERIFIED, "", text))
        else:
            advice = " If this cloud runs no health checks on a pool of weight 0, give the pool weight 1 first."
            raise ElbError(health_error(unchecked, advice))

    def _why_old_pool_is_worse(self, live: Split) -> Problem | None:
        """Return a problem if the new pool can answer requests, and the old pool may not be able to."""
        old_pool = self._catalog.get("pool", self._route.old_pool_id)
        new_pool = self._catalog.get("pool", self._route.new_pool_id)
        if not old_pool or not new_pool:
            return None
        if not any(gets_requests(member) for member in weighted_members(self._catalog, new_pool)):
            return None
        if live.old_pool_id not in live.weights:
            text = f"The pool {old_pool['name']!r} is no longer in the policy, so its health is not known."
            return Problem(Code.NOT_VERIFIED, "", text, (old_pool["id"],))
        if all(member["health"] == "OFFLINE" for member in weighted_members(self._catalog, old_pool)):
            text = f"Every member of the pool {old_pool['name']!r} is OFFLINE."
            return Problem(Code.UNHEALTHY, "", text, (old_pool["id"],))
        return None


def _after_hand_back(live: Split, first: Split) -> Split:
    """Return the weights that a hand-back writes. ``first`` has the weights from the beginning of the run."""
    is_set_by_this_run = bool(live.new_weight) or live == first.with_new_pool()
    # The first weights are right only if the new pool had no traffic then, and the other pools are unchanged.
    if is_set_by_this_run and not first.new_weight and live.other_weights == first.other_weights:
        return first
    return live.handed_back()


def _only_lacks_health_checks(member: Record) -> bool:
    return member["health"] == "UNKNOWN" and not may_have_no_server(member)
