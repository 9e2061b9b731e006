# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Bind, swap and unbind a public IP. None is taken from another resource, and none is released."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .. import _backoff
from .._backoff import Backoff, polls
from .._engine.apply import Applier
from .._engine.writes import SetField
from .._errors import ElbError, RequestFailed, as_clause
from .._schema.field import Record
from .public_ip import PASSING, UNUSABLE, is_bound_to, obstacle

BUSY, PORT_HAS_ONE = "VPC.0512", "VPC.0509"
# What the repeat of a call gets if the first one was carried out.
MAY_BE_DONE = (PORT_HAS_ONE, "VPC.0510", "VPC.0511", "EIP.7902")


class SetPublicIp(SetField):
    """Unbind the old public IP and bind the new one. If a swap fails, bind the old one again."""

    def send_requests(self, applier: Applier) -> None:
        binding = _Binding(applier, self)
        if self.new:
            binding.require_free(self.new)
        try:
            for public_ip_id in filter(None, (self.old, self.new)):
                binding.set(public_ip_id, is_wanted=public_ip_id == self.new)
        except ElbError as error:
            if not (self.old and self.new):
                raise
            raise error.with_message(f"{str(error).rstrip('.')}. {binding.fall_back()}") from None


class _Binding:
    def __init__(self, applier: Applier, write: SetField) -> None:
        self._applier = applier
        self._write = write
        self._other_services = applier.api.other_services
        self._settings = applier.api.settings
        # A new load balancer has to be the one that stays, and ready.
        applier.remove_duplicates()
        applier.busy_guard.wait()
        shown = (applier.api.show("loadbalancer", write.id) for _poll in polls(_backoff.READ_LAG_SECONDS))
        self._loadbalancer: Record = {"guaranteed": False, "vip_port_id": None, **next(filter(None, shown), {})}
        if not self._loadbalancer.get("id"):
            raise ElbError(f"The load balancer {write.change.name!r} is gone.")

    def require_free(self, public_ip_id: str) -> None:
        public_ip = self._settled(public_ip_id)
        fault = obstacle(public_ip, self._loadbalancer) if public_ip else f"the public IP {public_ip_id} is gone"
        if fault:
            raise ElbError(f"public_ip: {fault}")

    def set(self, public_ip_id: str, is_wanted: bool) -> None:
        """Look before each try: the call that unbinds would do so whoever has the address by then."""
        call = self._other_services.bind if is_wanted else self._other_services.unbind

        def is_done() -> bool:
            public_ip = self._settled(public_ip_id)
            is_ours = is_bound_to(public_ip, self._loadbalancer)
            return is_ours and public_ip.get("status") not in UNUSABLE if is_wanted else not is_ours

        def comes_to_be_done() -> bool:
            return any(is_done() for _poll in polls(_backoff.READ_LAG_SECONDS))

        def is_done_despite(error: RequestFailed) -> bool:
            # Reads may lag, but a wait prolongs the outage of a swap.
            return comes_to_be_done() if error.maybe_stored else is_done()

        def recover(error: RequestFailed) -> dict[str, Any] | None:
            if is_done_despite(error):
                return {}
            if error.code == PORT_HAS_ONE:
                raise error
            return None

        def attempt() -> None:
            try:
                if not is_done():
                    call(public_ip_id, self._loadbalancer, recover)
            except RequestFailed as error:
                if not (error.code in MAY_BE_DONE and is_done_despite(error)):
                    raise

        self._until_not_busy(attempt, public_ip_id if is_wanted else None)
        if not comes_to_be_done():
            still_bound = None if is_wanted else public_ip_id
            self._applier.journal.record_partial_value(self._write.change, self._write.field, still_bound)
            status = self._settled(public_ip_id).get("status")
            raise ElbError(
                f"The server accepted the call, but the public IP {self._address(public_ip_id)} is "
                f"{'not' if is_wanted else 'still'} bound to the load balancer; its status is {status}."
            )

    def fall_back(self) -> str:
        """Bind the old address again, and return how that went."""
        write, journal = self._write, self._applier.journal
        try:
            self.require_free(write.old)
            self.set(write.old, is_wanted=True)
        except ElbError as error:
            cause = f"{self._address(write.old)} could not be bound again: {as_clause(error)}"
            is_unbound = journal.partial_value(write.change, write.field, default=write.old) is None
            verb = "has" if is_unbound and write.change not in journal.unsure else "may have"
            return f"The load balancer {verb} no public IP now, as {cause}."
        journal.record_field_restored(write.change, write.field)
        return f"The load balancer has {self._address(write.old)}, as before."

    def _until_not_busy(self, attempt: Callable[[], None], bound_after: str | None) -> None:
        backoff = Backoff(self._settings.retry_timeout, longest_pause=2.0)
        while True:
            try:
                self._write.send_step(self._applier, attempt, bound_after)
                return
            except RequestFailed as error:
                if error.code != BUSY or not backoff.pause(awaited="the public IP", status="it is busy"):
                    raise

    def _settled(self, public_ip_id: str) -> Record:
        """Return it once no change is under way; empty if it is gone."""
        seconds = self._settings.wait_timeout
        for _poll in polls(seconds, awaited="the public IP", status="it is changing"):
            public_ip = self._other_services.public_ip(public_ip_id) or {}
            if public_ip.get("status") not in PASSING:
                return public_ip
        address = self._address(public_ip_id)
        raise ElbError(f"The public IP {address} is {public_ip['status']} after wait_timeout ({seconds:g} s).")

    def _address(self, public_ip_id: str) -> str:
        return self._applier.cloud_state.external.names.get(public_ip_id) or public_ip_id
