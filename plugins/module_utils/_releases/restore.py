# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Put a host back into its pools, if it stays healthy."""

from __future__ import annotations

from collections.abc import Sequence

from .._errors import ElbError, as_clause
from .._placeholders import CHOSEN_BY_CLOUD
from .._pools.drain_note import drained, undrained, with_weight_restored
from .._pools.health_checks import is_health_checked
from .._resources.monitor import is_on
from .._schema.field import Record
from .host import Membership
from .member_edits import current_memberships
from .rolling import Rolling, Shortage
from .stability_wait import watch


class Restore(Rolling):
    def run(self) -> None:
        watched = [membership for membership in self._memberships if self._can_be_watched(membership)]
        try:
            self._try_out(watched)
        except ElbError as error:
            raise self._drained_again(error) from None
        try:
            with self._turn():
                self._finish(watched)
        except ElbError as error:
            raise error.with_message(f"The host has passed, but its restore did not end: {as_clause(error)}.") from None

    def _can_be_watched(self, membership: Membership) -> bool:
        if not undrained(membership.member)["weight"]:
            why = "its own weight is 0"
        elif not is_on(membership.pool["health_monitor"]):
            why = "the pool has no health monitor that is switched on"
        elif not is_health_checked(self._catalog, membership.pool):
            why = "no listener sends requests to the pool, so the cloud does not probe it"
        else:
            return True
        self._catalog.warnings.append(f"{membership} is not seen ONLINE: {why}.")
        return False

    def _try_out(self, watched: Sequence[Membership]) -> None:
        if watched:
            with self._turn():
                self._write(watched, with_weight_restored)
        if not self._writer.is_dry:
            watch(self._catalog, watched, self._limits.online_timeout, self._limits.stable_seconds)
            return
        # Later tasks of the dry run expect it to have passed.
        unseen: Record = {"operating_status": CHOSEN_BY_CLOUD, "health": CHOSEN_BY_CLOUD, "status": [], "reason": None}
        for _pool, member in watched:
            self._catalog.overlay.change("member", member["id"], unseen)

    def _finish(self, watched: Sequence[Membership]) -> None:
        """Drop the notes. Only now do the pools that nothing probes get the host."""
        before = self._with_weight(watched)
        self._write(self._memberships, undrained)
        try:
            self._with_weight(watched)
        except ElbError:
            # That job's note has just been overwritten.
            notes = {member["id"]: drained(member) for _pool, member in before}
            self._write(before, lambda member: {} if member["weight"] else notes[member["id"]])
            raise

    def _with_weight(self, watched: Sequence[Membership]) -> list[Membership]:
        memberships = current_memberships(self._catalog, watched)
        for membership in (membership for membership in memberships if not membership.member["weight"]):
            raise ElbError(f"Another job has set the weight of {membership} to 0.")
        return memberships

    def _drained_again(self, error: ElbError) -> ElbError:
        kept = []
        try:
            with self._turn():
                for membership in self.memberships:
                    try:
                        self._take_out([membership])
                    except Shortage:
                        self._put_back([membership])
                        kept.append(str(membership))
            outcome = "is drained again" + (f" (but for {', '.join(kept)}, which cannot be spared)" if kept else "")
        except ElbError as failure:
            outcome = f"could not be drained again ({as_clause(failure)})"
        return error.with_message(f"The restore failed and the host {outcome}: {as_clause(error)}.")
