# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Take a host out of its pools for a deploy."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from .._backoff import Backoff
from .._errors import ElbError, as_clause
from .._pools.drain_note import is_drained
from .._pools.health import seconds_to_go_offline, seconds_to_go_online
from .._schema.field import Record
from .host import Membership
from .rolling import Rolling, Shortage
from .stability_wait import unchanging

# The API reference says that they ignore weights, the user guide that they honour 0.
HASHING = ("SOURCE_IP", "QUIC_CID")


class Drain(Rolling):
    def run(self) -> None:
        self._outlast_old_readings()
        with self._turn():
            before = self.memberships
            try:
                self._judge_earlier_drains(before)
                self._take_out(before)
            except ElbError as error:
                raise self._taken_back(before, error) from None
        self._catalog.warnings += [
            f"By some sources, {membership} still gets requests, as {membership.pool['lb_algorithm']} ignores weights."
            for membership in before
            if membership.pool["lb_algorithm"] in HASHING
        ]
        # Also if it was drained already: the run that did it may have been killed at once.
        if any(is_drained(membership.member) for membership in self.memberships) and not self._writer.is_dry:
            seconds = self._limits.drain_seconds
            Backoff(seconds).sleep(seconds, "open requests to finish", "the host gets no new ones")

    def _outlast_old_readings(self) -> None:
        """Watch the members on whose health the drain rests. It comes before the turn, which their restore needs."""
        others, own = self._count.needed_on_trial(self._memberships), self._count.doubtfully_down(self._memberships)
        proven = self._watch(others, seconds_to_go_offline, "members whose restore has not ended to stay ONLINE")
        self._count.vouched.update(membership.member["id"] for membership in proven)
        # Some clouds show a member as OFFLINE for a while after it has had weight 0.
        self._watch(own, seconds_to_go_online, "the host to stay down, as its pool is short")

    def _watch(
        self, memberships: Sequence[Membership], window: Callable[[Record], int], awaited: str
    ) -> Sequence[Membership]:
        if self._writer.is_dry or not memberships:
            return memberships
        seconds = self._limits.stable_seconds
        longest = max(window(membership.pool["health_monitor"]) for membership in memberships)
        return unchanging(self._catalog, memberships, longest if seconds is None else seconds, awaited)

    def _judge_earlier_drains(self, memberships: Sequence[Membership]) -> None:
        short = [
            membership
            for membership in memberships
            if is_drained(membership.member) and self._count.is_short(membership.pool)
        ]
        # A job may have been killed before it could take its drain back.
        if any(self._count.is_left_from_a_race(membership.pool) for membership in short):
            raise Shortage(self._count.shortages(short))
        self._catalog.warnings += [
            f"{membership} is drained already, and the pool has fewer than {self._count.least} healthy members."
            for membership in short
        ]

    def _taken_back(self, before: Sequence[Membership], error: ElbError) -> ElbError:
        is_refused = isinstance(error, Shortage)
        # An error of the API is no reason to end the drain of a deploy that has failed.
        earlier = [membership for membership in before if is_refused and is_drained(membership.member)]
        try:
            self._put_back([*(membership for membership in before if membership.member["weight"]), *earlier])
        except ElbError as failure:
            outcome = f"was not taken back ({as_clause(failure)}), so the host may be drained until it is restored"
            return error.with_message(f"The drain failed ({as_clause(error)}) and {outcome}.")
        ended = f"; an earlier drain of {', '.join(map(str, earlier))} is taken back too" if earlier else ""
        return error.with_message(f"The drain {'is refused' if is_refused else 'failed'}: {as_clause(error)}{ended}.")
