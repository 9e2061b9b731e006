# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Bind, swap and unbind the public IP of a load balancer.

This code never takes a public IP from another resource. It never deletes one: an unbound IP stays in the project.
A swap unbinds the old public IP and then binds the new one, so the service is unreachable in between.
The journal records what the task has changed so far, so that the result and the undo are correct after a failure.
"""

from __future__ import annotations

from .. import _backoff
from .._backoff import Backoff, polls
from .._engine.apply import Applier
from .._engine.writes import SetField
from .._errors import ElbError, RequestFailed, as_sentence
from .._problems import Code, Problem
from .._schema.field import Record
from .public_ip import CHANGING_STATUSES, UNUSABLE_STATUSES, binding_error, is_bound_to
from .public_ip import OPTION as PUBLIC_IP_OPTION

# Error codes of the calls for public IPs.
BUSY_CODE = "VPC.0512"
PORT_HAS_PUBLIC_IP_CODE = "VPC.0509"
# A repeated request gets one of these codes if the first request has worked.
MAYBE_ALREADY_DONE_CODES = (
    PORT_HAS_PUBLIC_IP_CODE,
    "VPC.0510",  # The public IP is already bound.
    "VPC.0511",  # The port already has a public IP. This code comes with HTTP 409, and VPC.0509 with HTTP 500.
    "EIP.7902",  # The public IP is not bound.
)


class SetPublicIp(SetField):
    """Unbind the old public IP and bind the new public IP. If a swap fails, bind the old public IP again.

    ``SetField`` provides three attributes. ``id`` is the load balancer's id. ``old`` and ``new`` are the ids of its
    public IP before and after the change. Each of the two is empty if there is no such public IP.
    """

    def send_requests(self, applier: Applier) -> None:
        # Two jobs may have created the same load balancer. Remove the duplicate first, so it never gets the public IP.
        applier.remove_duplicates()
        loadbalancer = self._wait_for_loadbalancer(applier)
        old = _Binding(applier, self, loadbalancer, self.old) if self.old else None
        new = _Binding(applier, self, loadbalancer, self.new) if self.new else None
        if new:
            new.require_bindable()
        try:
            if old:
                old.change_to(bound=False)
            if new:
                new.change_to(bound=True)
        except ElbError as error:
            if not (old and new):
                raise
            raise error.with_message(f"{as_sentence(error)} {self._restore(applier, old)}") from None

    def _wait_for_loadbalancer(self, applier: Applier) -> Record:
        """Wait until the load balancer is not busy and can be read. Return its record."""
        applier.busy_guard.wait()
        # These are only defaults for fields that the API's answer may leave out. The answer overwrites them.
        # ``guaranteed`` is true for a dedicated load balancer, which needs other API calls than a shared one.
        loadbalancer: Record = {"guaranteed": False, "vip_port_id": None}
        for _poll in polls(_backoff.READ_LAG_SECONDS):
            answer = applier.api.show("loadbalancer", self.id)
            if answer:
                loadbalancer.update(answer)
                break
        if not loadbalancer.get("id"):
            text = f"The load balancer {self.change.name!r} no longer exists."
            raise ElbError(Problem(Code.CHANGED_MEANWHILE, "", text, (self.id,)))
        return loadbalancer

    def _restore(self, applier: Applier, old: _Binding) -> str:
        """Bind the old public IP again. Return a sentence that says whether that has worked."""
        journal = applier.journal
        try:
            old.require_bindable()
            old.change_to(bound=True)
        except ElbError as error:
            cause = f"{old.address} could not be bound again. {as_sentence(error)}"
            # The journal has the id of the bound public IP after the last successful request, or None after an unbind.
            # If no request has succeeded, the old public IP is still bound.
            last_known_public_ip_id = journal.partial_value(self.change, self.field, default=self.old)
            is_unbound = last_known_public_ip_id is None
            # A change is "unsure" if one of its requests got no clear answer.
            verb = "has" if is_unbound and self.change not in journal.unsure else "may have"
            return f"The load balancer {verb} no public IP now, because {cause}"
        journal.record_field_restored(self.change, self.field)
        return f"The load balancer has the public IP {old.address}, as before."


class _Binding:
    """The link between one public IP and the load balancer. The argument ``bound`` is always the wanted state."""

    def __init__(self, applier: Applier, write: SetField, loadbalancer: Record, public_ip_id: str) -> None:
        self._applier = applier
        self._write = write
        self._loadbalancer = loadbalancer
        self._public_ip_id = public_ip_id
        self._other_services = applier.api.other_services
        self._settings = applier.api.settings

    @property
    def address(self) -> str:
        """Return the public IP's address for a message, or its id if the address is not known."""
        # ``names`` maps ids to names. For a public IP, the stored name is its address.
        return self._applier.cloud_state.external.names.get(self._public_ip_id) or self._public_ip_id

    def require_bindable(self) -> None:
        """Raise if the public IP cannot be bound to the load balancer."""
        public_ip = self._read_when_stable()
        if not public_ip:
            text = f"The public IP {self.address} no longer exists."
            raise ElbError(Problem(Code.CHANGED_MEANWHILE, PUBLIC_IP_OPTION, text, (self._public_ip_id,)))
        error = binding_error(public_ip, self._loadbalancer)
        if error:
            raise ElbError(error)

    def change_to(self, bound: bool) -> None:
        """Bind or unbind the public IP, and wait until reads show that."""
        self._send_until_not_busy(bound)
        if self._wait_until_done(bound):
            return
        # The server accepted the request, so the journal already has the new value. But reads show that nothing has
        # changed. So put back the value from before the request: no public IP for a bind, this one for an unbind.
        value_before = None if bound else self._public_ip_id
        self._applier.journal.record_partial_value(self._write.change, self._write.field, value_before)
        status = self._read_when_stable().get("status")
        text = (
            f"The server accepted the request, but the public IP {self.address} is "
            f"{'not' if bound else 'still'} bound to the load balancer. Its status is {status}."
        )
        raise ElbError(Problem(Code.NOT_STORED, "", text, (self._public_ip_id,)))

    def _send_until_not_busy(self, bound: bool) -> None:
        value_after = self._public_ip_id if bound else None
        backoff = Backoff(self._settings.retry_timeout, longest_pause=2.0)
        while True:
            try:
                # ``send_step`` calls the function. If that succeeds, it records ``value_after`` in the journal.
                self._write.send_step(self._applier, lambda: self._send_unless_done(bound), value_after)
                return
            except RequestFailed as error:
                if error.code != BUSY_CODE or not backoff.pause(awaited="the public IP", status="it is busy"):
                    raise

    def _send_unless_done(self, bound: bool) -> None:
        """Send the request, unless a read shows that it is not needed.

        The read matters: if another resource has the public IP by now, the unbind call would take it from there.
        """

        def recover(error: RequestFailed) -> Record | None:
            """Tell the HTTP client what to do after a temporary failure. It calls this before it retries."""
            if self._is_done_despite(error, bound):
                # The request has worked after all. The client returns this empty record as the answer.
                return {}
            if error.code == PORT_HAS_PUBLIC_IP_CODE:
                # The port has another public IP. This comes as HTTP 500, which looks temporary, but no retry can help.
                raise error
            # The request has had no effect, so the client may send it again.
            return None

        send = self._other_services.bind if bound else self._other_services.unbind
        try:
            if not self._is_done(bound):
                send(self._public_ip_id, self._loadbalancer, recover)
        except RequestFailed as error:
            if not (error.code in MAYBE_ALREADY_DONE_CODES and self._is_done_despite(error, bound)):
                raise

    def _is_done_despite(self, error: RequestFailed, bound: bool) -> bool:
        # Reads may lag. But a wait makes the outage of a swap longer, so wait only if the request may have worked.
        if error.may_have_succeeded:
            return self._wait_until_done(bound)
        return self._is_done(bound)

    def _wait_until_done(self, bound: bool) -> bool:
        return any(self._is_done(bound) for _poll in polls(_backoff.READ_LAG_SECONDS))

    def _is_done(self, bound: bool) -> bool:
        public_ip = self._read_when_stable()
        is_bound = is_bound_to(public_ip, self._loadbalancer)
        if bound:
            return is_bound and public_ip.get("status") not in UNUSABLE_STATUSES
        return not is_bound

    def _read_when_stable(self) -> Record:
        """Return the public IP as soon as no change to it is under way. The record is empty if it does not exist."""
        seconds = self._settings.wait_timeout
        for _poll in polls(seconds, awaited="the public IP", status="it is changing"):
            public_ip = self._other_services.public_ip(self._public_ip_id) or {}
            if public_ip.get("status") not in CHANGING_STATUSES:
                return public_ip
        text = f"The public IP {self.address} is still {public_ip['status']} after wait_timeout ({seconds:g} s)."
        raise ElbError(Problem(Code.TIMEOUT, "", text, (self._public_ip_id,)))
