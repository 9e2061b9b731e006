# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Take one step of a canary release, or roll the release back.

A canary release moves a policy's traffic in steps from an old pool to a new pool. A split is the policy's weights.
Each step is tested in two ways. First this file watches the results of the cloud's health checks. Then the role runs
the user's checks, which are Ansible tasks, and calls ``step`` again.

A rollback gives the new pool's traffic back to the old pool. It has two causes: a failure (``hand_back``), or the
user's request with ``steps: 0`` (an abort).

A run is one execution of the playbook. "Another job" is anybody else who changes the weights meanwhile.
"""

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

FIRST_HEALTH_RESULTS = "the first health check results of the new pool"


class _WeightsChanged(ElbError):
    """The live weights are no longer the weights that the step was based on."""


class Canary:
    """One task's part of a canary release.

    ``release`` has both the user's options and the state that goes to the next task. This class keeps that state up to
    date, also when something fails.
    """

    def __init__(self, writer: Writer, release: Release) -> None:
        self._writer = writer
        self._catalog = writer.catalog
        self._release = release
        self._route = Route.find(self._catalog, release.route)
        # The plans that have changed the weights, in order.
        self.plans: list[Plan] = []

    def step(self) -> Split | None:
        """Take the next step. The user's checks of the previous step, if there was one, must have passed.

        Return the weights at which the user's checks run next, or None at the end of the release.
        """
        if self._release.is_abort:
            self._abort()
            return None
        previous_step = self._previous_step_split()
        if previous_step is not None and self._writer.check_mode:
            # A dry run has not written the previous step, and without the run cache it has no plan of it either.
            self._writer.assume(SetWeights(self._route, lambda _live: previous_step))
        live = self._read_and_record_split()
        if previous_step is None and live.new_pool_weight:
            # The new pool has traffic from an earlier run. This run tests those weights before it goes on.
            return self._watch_step(live)
        if previous_step is not None and live != previous_step:
            return self._adopt_changed_weights(live, expected=previous_step)
        if not live.new_pool_weight and not live.old_pool_weight:
            # A release cannot begin with both weights at 0 (see ``preflight``), and no step sets both to 0.
            raise self._changed_by_another_job()
        return self._advance(live)

    def hand_back(self) -> str:
        """Roll back after a failure. Return a sentence for the user that says what was done."""
        original = self._route.split_from_pools_config(self._release.first)
        live = self._read_and_record_split()
        # If the old pool had no traffic when this run began, its servers may have been shut down in the meantime.
        if live.new_pool_weight and not original.old_pool_weight:
            error = old_pool_error(self._route) or self._why_old_pool_is_worse(live)
            if error:
                raise OldPoolUnusable(error)

        written = self._write(
            expected=_rollback_split(live, original), choose=lambda latest: _rollback_split(latest, original)
        )
        if written != original or original.new_pool_weight:
            return f"The traffic was rolled back to the old pool ({self._release.weights_left})."
        if self.plans or self._release.watched:
            return "The traffic was rolled back to the original weights."
        return "No traffic was shifted."

    def _abort(self) -> None:
        """Roll back at the user's request, even if the old pool is in a worse state than the new pool."""
        live = self._read_and_record_split()
        risk = self._why_old_pool_is_worse(live) if live.new_pool_weight else None
        if risk:
            text = f"{risk} The traffic is rolled back to this pool anyway."
            self._catalog.warnings.append(Problem(Code.TRAFFIC_RISK, "", text, risk.ids))
        self._write(expected=live.rolled_back(), choose=Split.rolled_back)

    def _advance(self, live: Split) -> Split | None:
        """Take the next step from weights that need no more checks. Return None if no step is left."""
        try:
            live = self._require_healthy_new_pool(live)
            remaining_splits = live.remaining_splits(wanted_percents=self._release.steps)
            if not remaining_splits:
                return None
            written = self._shift(current=live, goal=remaining_splits[0])
            return self._watch_step(written)
        except _WeightsChanged:
            return self._adopt_changed_weights(self._read_and_record_split(), expected=live)

    def _adopt_changed_weights(self, live: Split, expected: Split) -> Split:
        """Go on with the weights that another job has set in place of ``expected``. They are tested like a step."""
        # Whoever lowers the new pool's share wants to stop the release.
        if live.share < expected.share or not live.new_pool_weight:
            raise self._changed_by_another_job()
        return self._watch_step(live)

    def _watch_step(self, split: Split) -> Split:
        """Watch the new pool's health at these weights for ``pause_seconds``. Then prepare for the user's checks."""
        self._require_health(seconds=self._release.pause_seconds, waiting_for=f"the step of {split.percent}% to run")
        self._release.watched = self._route.as_options(split)
        # With a new id for this round of the user's checks, the results of earlier rounds no longer count.
        self._release.round = uuid.uuid4().hex
        return split

    def _changed_by_another_job(self) -> ElbError:
        text = f"Another job has changed the weights to {self._release.weights_left}."
        return ElbError(Problem(Code.CHANGED_MEANWHILE, "", text))

    # Reading and writing the weights.

    def _previous_step_split(self) -> Split | None:
        """Return the weights at which the user's checks last ran, or None before the first step."""
        if not self._release.watched:
            return None
        return self._route.split_from_pools_config(self._release.watched)

    def _read_and_record_split(self) -> Split:
        """Return the live weights. Also store them as text in ``weights_left``, for a later error message."""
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

    def _shift(self, current: Split, goal: Split) -> Split:
        """Write ``goal``. Raise ``_WeightsChanged`` if another job has changed the weights from ``current``."""

        def choose(live: Split) -> Split:
            if live not in (current, goal):
                raise _WeightsChanged
            return goal

        return self._write(expected=goal, choose=choose)

    # The health of the two pools.

    @cached_property
    def _health_watch(self) -> HealthWatch:
        return HealthWatch(self._writer, self._route.new_pool_id, self._release.allow_unmonitored)

    def _require_health(self, seconds: int, waiting_for: str) -> None:
        """Fail unless the new pool stays healthy for ``seconds``. ``waiting_for`` is for progress messages.

        With 0 seconds, this only waits until each member has its first health check result.
        """
        if self._release.is_unprobed:
            # This is a dry run that cannot see the new pool's health.
            return
        pending_members = self._health_watch.watch(seconds, waiting_for)
        if pending_members and not self._writer.check_mode:
            raise ElbError(health_error(pending_members))

    def _require_healthy_new_pool(self, live: Split) -> Split:
        """Fail unless the new pool is healthy.

        Return the weights. They change if the new pool has to be added to the policy to get health checks.
        """
        health_watch = self._health_watch
        if live.new_pool_weight or not health_watch.is_monitored:
            self._require_health(seconds=0, waiting_for=FIRST_HEALTH_RESULTS)
            return live
        # A pool without members is refused before the policy is changed.
        health_watch.require_members()
        if not is_behind_listener(self._catalog, health_watch.pool):
            # The cloud runs health checks only on pools that a listener uses. So add the new pool with weight 0.
            live = self._shift(current=live, goal=live.with_new_pool())
        self._require_health_before_first_step()
        return live

    def _require_health_before_first_step(self) -> None:
        """Fail if a new pool without traffic is unhealthy. The cloud may run no health checks on such a pool."""
        health_watch = self._health_watch
        has_weight_zero = has_only_weight_zero(self._catalog, health_watch.pool)
        # Before its first health check, a member is INITIAL or UNKNOWN on Huawei Cloud. On Open Telekom Cloud it is
        # OFFLINE, so there OFFLINE does not prove a failure.
        may_start_offline = has_weight_zero and not self._catalog.dialect.has_initial_health_status
        pending_members = health_watch.watch(
            seconds=0, waiting_for=FIRST_HEALTH_RESULTS, may_start_offline=may_start_offline
        )
        if not pending_members:
            return
        if self._writer.check_mode:
            self._release.is_unprobed = True
            text = f"The health of the pool {health_watch.pool['name']!r} can be checked only in the real run."
            self._catalog.warnings.append(Problem(Code.NOT_VERIFIED, "", text, (health_watch.pool["id"],)))
        elif not has_weight_zero:
            raise ElbError(health_error(pending_members))
        elif all(_is_only_not_health_checked(member) for member in health_watch.require_members()):
            text = (
                "The cloud runs no health checks on a pool of weight 0, "
                "so the first step is taken without a health check."
            )
            self._catalog.warnings.append(Problem(Code.NOT_VERIFIED, "", text))
        else:
            advice = " If this cloud runs no health checks on a pool of weight 0, give the pool weight 1 first."
            raise ElbError(health_error(pending_members, advice))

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


def _rollback_split(live: Split, original: Split) -> Split:
    """Return the weights that a rollback writes. ``original`` has the weights from the beginning of the run."""
    # A release does two things to a policy: it adds the new pool with weight 0, and it gives that pool traffic.
    has_release_effects = bool(live.new_pool_weight) or live == original.with_new_pool()
    # The original weights are right only if the new pool had no traffic then, and no third pool has changed.
    if has_release_effects and not original.new_pool_weight and live.other_weights == original.other_weights:
        return original
    return live.rolled_back()


def _is_only_not_health_checked(member: Record) -> bool:
    """Tell whether the member is UNKNOWN because it gets no health checks, and not because its server is missing."""
    return member["health"] == "UNKNOWN" and not may_have_no_server(member)
