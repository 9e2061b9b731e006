# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Put a host back into its pools, if the host stays healthy.

To drain a member is to set its weight to 0. A drain note in the member's name stores the weight until the restore.
A membership is one of the host's members, together with that member's pool.
"""

from __future__ import annotations

from collections.abc import Sequence

from .._errors import ElbError, as_sentence
from .._placeholders import CHOSEN_BY_CLOUD
from .._pools.drain_note import drained, undrained, with_weight_restored
from .._pools.health_checks import is_health_checked
from .._problems import Code, Problem
from .._resources.monitor import is_on
from .._schema.field import Record
from .host import Membership
from .member_edits import current_memberships
from .rolling import Rolling, Shortage
from .stability_wait import wait_until_stable


class Restore(Rolling):
    """Gives a host's members their weights back. Their drain notes are removed only after they have stayed ONLINE."""

    def run(self) -> None:
        watched = self._watchable_memberships()
        try:
            self._restore_weights_and_watch(watched)
        except ElbError as error:
            raise self._drain_again(error) from None
        try:
            with self._pools_locked():
                self._finish(watched)
        except ElbError as error:
            raise error.with_message(
                f"The host has passed its health checks, but its restore did not finish. {as_sentence(error)}"
            ) from None

    def _watchable_memberships(self) -> list[Membership]:
        """Return the members that the cloud can report as ONLINE. Add a warning for each of the rest."""
        watchable = []
        for membership in self._initial_memberships:
            cause = self._why_not_watchable(membership)
            if cause:
                text = f"The restore does not wait for the member {membership} to be ONLINE. {cause}"
                self._catalog.warnings.append(Problem(Code.NOT_VERIFIED, "", text, membership.ids))
            else:
                watchable.append(membership)
        return watchable

    def _why_not_watchable(self, membership: Membership) -> str:
        if not undrained(membership.member)["weight"]:
            return "The member's own weight is 0."
        if not is_on(membership.pool["health_monitor"]):
            return "The pool has no health monitor that is switched on."
        if not is_health_checked(self._catalog, membership.pool):
            return "No listener sends requests to the pool, so the cloud runs no health checks on it."
        return ""

    def _restore_weights_and_watch(self, watched: Sequence[Membership]) -> None:
        if watched:
            with self._pools_locked():
                self._write(watched, with_weight_restored)
        if self._writer.check_mode:
            self._assume_healthy(watched)
        else:
            wait_until_stable(self._catalog, watched, self._limits.online_timeout, self._limits.stable_seconds)

    def _assume_healthy(self, memberships: Sequence[Membership]) -> None:
        """Let the later tasks of a dry run expect that the members are healthy, like planned members."""
        health: Record = {"operating_status": CHOSEN_BY_CLOUD, "health": CHOSEN_BY_CLOUD, "status": [], "reason": None}
        for membership in memberships:
            self._catalog.overlay.change("member", membership.member["id"], health)

    def _finish(self, watched: Sequence[Membership]) -> None:
        """Remove the drain notes. The members that cannot be watched get their weights back only now."""
        before = self._require_weights(watched)
        self._write(self._initial_memberships, undrained)
        try:
            self._require_weights(watched)
        except ElbError:
            # Another job has drained the host meanwhile, and this task has just overwritten that job's note.
            # Write the note again for each member that has weight 0.
            drained_by_id = {member["id"]: drained(member) for _pool, member in before}
            self._write(before, lambda member: {} if member["weight"] else drained_by_id[member["id"]])
            raise

    def _require_weights(self, watched: Sequence[Membership]) -> list[Membership]:
        """Return the members as they are now. Fail if any of them has weight 0 again."""
        memberships = current_memberships(self._catalog, watched)
        for membership in memberships:
            if not membership.member["weight"]:
                text = f"Another job has set the weight of {membership} to 0."
                raise ElbError(Problem(Code.CHANGED_MEANWHILE, "", text, membership.ids))
        return memberships

    def _drain_again(self, error: ElbError) -> ElbError:
        """Drain the host after a failed restore. Return the error to raise."""
        try:
            still_needed = self._drain_where_possible()
        except ElbError as failure:
            outcome = f"The host could not be drained again. {as_sentence(failure)}"
        else:
            outcome = "The host is drained again."
            if still_needed:
                labels = ", ".join(map(str, still_needed))
                outcome = f"The host is drained again, except where a pool has too few other healthy members: {labels}."
        return error.with_message(f"The restore failed. {as_sentence(error)} {outcome}")

    def _drain_where_possible(self) -> list[Membership]:
        """Drain the members one by one. Return the members that stay in service because their pools need them."""
        still_needed = []
        with self._pools_locked():
            for membership in self.memberships:
                try:
                    self._take_out([membership])
                except Shortage:
                    self._put_back([membership])
                    still_needed.append(membership)
        return still_needed
