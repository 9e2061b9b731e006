"""The simulator as tests use it: the console, a server, a request log and faults."""

from __future__ import annotations

import itertools
import secrets
import ssl
import traceback
from collections.abc import Callable
from email.utils import formatdate
from functools import partial
from typing import Any, Self

from . import faults, gateway
from .console import Console
from .errors import ApiError
from .faults import Fault
from .fixtures import create_demo
from .iam_actions import action_of
from .messages import Json, Request, Response
from .region import AGENCY_NAME, Region
from .server import Server
from .switches import Switches

ACCOUNT_FACTS = (
    *("region", "project_id", "token", "access_key", "secret_key", "username", "password", "domain_name"),
    *("vpc_id", "subnet_id", "server_ids", "domain_id", "user_id", "enterprise_project_id"),
)
ENDPOINT_KEYS = {"elb": "endpoint", "iam": "iam_endpoint", "vpc": "vpc_endpoint", "ecs": "ecs_endpoint"}


class Simulator(Console):
    def __init__(
        self,
        profile: str = "huawei",
        empty: bool = False,
        tls: ssl.SSLContext | None = None,
        *,
        port: int = 0,
        log: bool = True,
        separate_ports: bool = False,
        **switches: Any,
    ) -> None:
        region = Region(profile, Switches(**switches))
        super().__init__(region, region.own_domain.default_project_id)
        self.granting_account = Console(region, region.granting_domain.default_project_id)
        self.info: Json = {}
        self.requests: list[Request] = []
        self.after_write: list[Callable[[], object]] = []
        self._tls = tls
        self._port = port
        self._log = log
        self._faults: list[Fault] = []
        self._crashes: list[BaseException] = []
        self._separate_ports = separate_ports
        self._servers: dict[str, Server] = {}
        if not empty:
            create_demo(self)

    def __enter__(self) -> Self:
        numbers = itertools.count(1)
        for service in ENDPOINT_KEYS if self._separate_ports else ("elb",):
            port = self._port if service == "elb" else 0
            self._servers[service] = Server(partial(self._handle, service), port, self._tls, numbers)
        host = f"{'https' if self._tls else 'http'}://127.0.0.1"
        second, granting = self.second_project.account, self.granting_account.account
        self.info = {
            **{
                key: f"{host}:{self._servers.get(service, self._servers['elb']).port}"
                for service, key in ENDPOINT_KEYS.items()
            },
            **{name: getattr(self.account, name) for name in ACCOUNT_FACTS},
            "second_project_id": second.project_id,
            "second_project_name": second.project_name,
            "agency_name": AGENCY_NAME,
            "agency_domain_name": granting.domain_name,
            "agency_domain_id": granting.domain_id,
            "agency_project_id": granting.project_id,
        }
        return self

    def __exit__(self, *exception: object) -> None:
        """Stop, and raise what went wrong in a server thread, where no test would have seen it."""
        for server in self._servers.values():
            server.stop()
        self.clear_faults()
        if self._crashes:
            raise self._crashes[0]

    @property
    def writes(self) -> list[Request]:
        return [request for request in self.requests if request.is_write]

    def inject(self, fault: Fault) -> Fault:
        with self._region.lock:
            self._faults.append(fault)
        return fault

    def clear_faults(self) -> None:
        """Remove all faults, and let go of the requests that they hold."""
        with self._region.lock:
            for fault in self._faults:
                fault.release()
            self._faults.clear()

    def deny(self, *actions: str) -> None:
        """Deny these IAM actions too. A name may hold `*`."""
        with self._region.lock:
            self._region.permissions.deny(actions)

    def allow_only(self, *actions: str) -> None:
        """Deny all other IAM actions. This replaces an earlier `allow_only`, and keeps what `deny` has denied."""
        with self._region.lock:
            self._region.permissions.allow_only(actions)

    def limit_to_enterprise_projects(self, *ids: str) -> None:
        """Give the caller rights only in these enterprise projects; "0" is the default one."""
        self._require_enterprise_projects()
        with self._region.lock:
            self._region.permissions.enterprise_projects = frozenset(ids)

    def allow_all(self) -> None:
        """Take back `deny`, `allow_only` and `limit_to_enterprise_projects`."""
        with self._region.lock:
            self._region.permissions.allow_all()

    def answer_in_memory(self, port: int, message: bytes) -> bytes | None:
        """Take the bytes of an HTTP request without a socket, and return those of the answer.

        None means that nothing was done and the caller must use the socket, because a fault may act on the connection.
        """
        for server in self._servers.values():
            if server.port == port:
                return server.answer(message, unless=self._needs_connection)
        return None

    def _needs_connection(self, request: Request) -> bool:
        with self._region.lock:
            return any(fault.kind not in faults.ERRORS and fault.applies_to(request) for fault in self._faults)

    def _handle(self, service: str, request: Request) -> Response | None:
        request.service = service if self._separate_ports else gateway.service_of(request.path)
        request.action = action_of(request, self._region.profile, self.switches)
        request_id = secrets.token_hex(16)
        with self._region.lock:
            if self._log:
                self.requests.append(request)
            waits, fault = faults.choose(self._faults, request)
        for wait in waits:
            wait.wait()
        serve = partial(self._serve, request_id)
        request.fault = fault.kind if fault else None
        response = fault.play(request, serve, request_id) if fault else serve(request)
        if response:
            request.status = response.status
            response.headers.setdefault("Date", formatdate(self._cloud.now(), usegmt=True))
            response.headers.setdefault("X-Request-Id", request_id)
        return response

    def _serve(self, request_id: str, request: Request) -> Response:
        with self._region.lock:
            try:
                response = gateway.answer(self._region, request, request_id)
            except Exception as error:
                traceback.print_exc()
                self._crashes.append(error)
                return ApiError(500, "ELB.8906", f"Simulator bug: {error!r}").response(request_id)
            for hook in list(self.after_write) if request.committed else ():
                try:
                    hook()
                except BaseException as error:  # pytest.fail raises no ordinary Exception
                    self._crashes.append(error)
            return response
