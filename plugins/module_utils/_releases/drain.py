# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Take a host out of its pools for a deploy.

To drain a member is to set its weight to 0. A drain note in the member's name stores the weight until the restore.
A membership is one of the host's members, together with that member's pool.
A pool is short if it has fewer than ``min_healthy`` healthy members without the host.
A member is unconfirmed if it is ONLINE, but its restore has not ended. Its status may be from before its deploy.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from .._backoff import Backoff
from .._errors import ElbError, as_sentence
from .._pools.drain_note import is_drained
from .._pools.health import seconds_to_go_offline, seconds_to_go_online
from .._problems import Code, Problem
from .._schema.field import Record
from .host import Membership
from .rolling import Rolling, Shortage
from .stability_wait import watch_for_unchanged_health

# The API reference says that these algorithms ignore weights. The user guide says that they honour weight 0.
HASH_ALGORITHMS = ("SOURCE_IP", "QUIC_CID")


class Drain(Rolling):
    """Sets the weights of a host's members to 0, unless a pool would keep too few healthy members."""

    def run(self) -> None:
        # This comes before the lock, because the restores of other hosts cannot finish without the lock.
        self._wait_for_current_health()
        with self._pools_locked():
            before = self.memberships
            try:
                self._check_earlier_drains(before)
                self._take_out(before)
            except ElbError as error:
                raise self._roll_back(before, error) from None
        self._warn_about_hash_algorithms(before)
        self._wait_for_open_requests()

    def _wait_for_current_health(self) -> None:
        """Watch the members on whose health the drain depends, until their status cannot be out of date."""
        unconfirmed = self._healthy_count.needed_unconfirmed_members(self._initial_memberships)
        unhealthy = self._healthy_count.unhealthy_in_short_pools(self._initial_memberships)
        awaited = "members whose restore has not ended to stay ONLINE"
        for membership in self._watch(unconfirmed, seconds_to_go_offline, awaited):
            self._healthy_count.confirmed_ids.add(membership.member["id"])
        # Some clouds show a member as OFFLINE for a while after it has had weight 0.
        self._watch(
            unhealthy, seconds_to_go_online, "the host to stay unhealthy, because its pool has too few healthy members"
        )

    def _watch(
        self, memberships: Sequence[Membership], seconds_for_monitor: Callable[[Record], int], awaited: str
    ) -> Sequence[Membership]:
        """Return the members whose health stays the same for ``stable_seconds``, or else ``seconds_for_monitor``."""
        if self._writer.check_mode or not memberships:
            return memberships
        monitor_seconds = max(seconds_for_monitor(membership.pool["health_monitor"]) for membership in memberships)
        seconds = monitor_seconds if self._limits.stable_seconds is None else self._limits.stable_seconds
        return watch_for_unchanged_health(self._catalog, memberships, seconds, awaited)

    def _check_earlier_drains(self, memberships: Sequence[Membership]) -> None:
        """Check the host's members that are drained already, in pools that have too few healthy members."""
        already_drained = [membership for membership in memberships if is_drained(membership.member)]
        in_short_pools = self._healthy_count.in_short_pools(already_drained)
        # Two jobs may have drained at once, and one job may have been killed before it could roll its drain back.
        if any(self._healthy_count.is_short_by_drains(membership.pool) for membership in in_short_pools):
            raise Shortage(self._healthy_count.shortage_error(in_short_pools))
        min_healthy = self._limits.min_healthy
        for membership in in_short_pools:
            text = (
                f"The member {membership} is drained already, "
                f"and the pool has fewer than {min_healthy} healthy members."
            )
            self._catalog.warnings.append(Problem(Code.UNHEALTHY, "", text, membership.ids))

    def _roll_back(self, before: Sequence[Membership], error: ElbError) -> ElbError:
        """Put the members back after a failed drain. Return the error to raise."""
        is_refused = isinstance(error, Shortage)
        # These members had a weight when this task began, so this task may have drained them.
        drained_now = [membership for membership in before if membership.member["weight"]]
        # An earlier drain may belong to a failed deploy. A shortage is a reason to end that drain, an API error is not.
        drained_earlier = []
        if is_refused:
            drained_earlier = [membership for membership in before if is_drained(membership.member)]
        try:
            self._put_back([*drained_now, *drained_earlier])
        except ElbError as failure:
            return error.with_message(
                f"The drain failed. {as_sentence(error)} The rollback failed too. {as_sentence(failure)} "
                "The host may stay drained until you restore it."
            )
        outcome = "is refused" if is_refused else "failed"
        message = f"The drain {outcome}. {as_sentence(error)}"
        if drained_earlier:
            message += f" An earlier drain of {', '.join(map(str, drained_earlier))} was rolled back too."
        return error.with_message(message)

    def _warn_about_hash_algorithms(self, memberships: Sequence[Membership]) -> None:
        for membership in memberships:
            algorithm = membership.pool["lb_algorithm"]
            if algorithm in HASH_ALGORITHMS:
                text = (
                    f"The member {membership} may still get requests. "
                    f"Some of the vendor's documents say that the algorithm {algorithm} ignores weights."
                )
                self._catalog.warnings.append(Problem(Code.TRAFFIC_RISK, "", text, membership.ids))

    def _wait_for_open_requests(self) -> None:
        # Wait also if the host was drained already. The run that drained it may have been killed before its own wait.
        if any(is_drained(membership.member) for membership in self.memberships) and not self._writer.check_mode:
            seconds = self._limits.drain_seconds
            Backoff(seconds).sleep(seconds, awaited="open requests to finish", status="the host gets no new requests")
