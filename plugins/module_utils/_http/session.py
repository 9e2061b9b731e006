# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Signing in: the token and the project's id, confirmed to be those of the target."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from typing import Any

from .._errors import ElbError, RequestFailed
from .._target.choice import Account
from .call import Call
from .settings import Settings

# Sends a call with this token, or without one signed if there are keys. Returns the answer and its headers.
Exchange = Callable[[Call, str], tuple[dict[str, Any], Mapping[str, str]]]


class Session:
    """Asks IAM only for what the settings leave open, or state twice."""

    def __init__(self, settings: Settings, exchange: Exchange, secrets: set[str]) -> None:
        self._settings = settings
        self._exchange = exchange
        self._secrets = secrets
        self._lock = threading.Lock()
        self._is_open = False
        self.renews = bool(settings.credential.password or settings.agency_name)
        # Empty while requests are signed with keys.
        self.token = "" if self.renews else settings.credential.token
        self.known_project_id = settings.project_id
        self._recalled_token = ""

    @property
    def login(self) -> list[str] | None:
        """Return what spares a later task with the same settings this one's requests to IAM."""
        return [self.token if self.renews else "", self.known_project_id] if self._is_open else None

    def recall(self, login: list[str]) -> None:
        self._recalled_token, self.known_project_id = login
        self._secrets.add(self._recalled_token)
        self.token = self._recalled_token or self.token
        self._is_open = True

    def may_be_stale(self, token: str, status: int) -> bool:
        """Tell whether a new token could change this answer. One from an earlier task lacks rights granted since."""
        return self.renews and (status == 401 or (status == 403 and token == self._recalled_token))

    def open(self, stale_token: str = "") -> None:
        """Sign in, unless that is done and the token is not the stale one."""
        with self._lock:
            if self._is_open and not (stale_token and stale_token == self.token):
                return
            if self.renews:
                self._log_in()
            else:
                self._confirm_supplied_credential()
            self._is_open = True

    @property
    def project_id(self) -> str:
        self.open()
        self.known_project_id = self.known_project_id or self._look_up_project()
        return self.known_project_id

    def _log_in(self) -> None:
        settings = self._settings
        project = {"id": settings.project_id} if settings.project_id else {"name": settings.project_name}
        if settings.agency_name:
            token, details = self._assume_agency({"project": project})
        else:
            token, details = self._password_token({"project": project})
        scope = details.get("project") or {}
        project_id = scope.get("id") or settings.project_id
        if not project_id:
            raise RequestFailed("POST /v3/auth/tokens", "the answer holds no project-scoped token")
        _confirm(settings.grantor, scope.get("domain") or {}, "the agency's project")
        if settings.project_id and settings.project_name:
            self._confirm_project(scope.get("name", settings.project_name) == settings.project_name)
        self.token, self.known_project_id = token, project_id

    def _password_token(self, scope: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
        credential = self._settings.credential
        domain = {"name": credential.domain_name} if credential.domain_name else {"id": credential.domain_id}
        user = {"id": credential.user_id} if credential.user_id else {"name": credential.username, "domain": domain}
        identity = {"methods": ["password"], "password": {"user": {**user, "password": credential.password}}}
        token, details = self._issue(identity, scope, "", {})
        _confirm(self._settings.account, (details.get("user") or {}).get("domain") or {}, "the user")
        return token, details

    def _assume_agency(self, scope: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
        settings, credential = self._settings, self._settings.credential
        caller, headers = credential.token, {}
        if credential.password:
            # The right to assume an agency belongs to the account, not to one of its projects.
            name = credential.domain_name or ("" if credential.domain_id else settings.account.name)
            account_id = credential.domain_id or settings.account.id
            own = {"name": name} if name else {"id": account_id} if account_id else {}
            caller = self._password_token({"domain": own} if own else {"project": {"name": settings.region}})[0]
        elif credential.access_key or settings.account.name or settings.account.id:
            own_id = self._confirmed_account().get("id") or settings.account.id
            headers = {"X-Domain-Id": own_id} if own_id and credential.access_key else {}
        grantor = settings.grantor
        role = {"domain_id": grantor.id} if grantor.id else {"domain_name": grantor.name}
        identity = {"methods": ["assume_role"], "assume_role": {**role, "xrole_name": settings.agency_name}}
        try:
            return self._issue(identity, scope, caller, headers)
        except RequestFailed as error:
            if error.status in (400, 403, 404):
                error.hint = "check the agency's name, account and project, and that the user is an Agent Operator."
            raise

    def _issue(
        self, identity: Mapping[str, Any], scope: Mapping[str, Any], caller: str, headers: Mapping[str, str]
    ) -> tuple[str, dict[str, Any]]:
        body = {"auth": {"identity": identity, "scope": scope}}
        call = Call("POST", "/v3/auth/tokens", [("nocatalog", "true")], body, "token", "iam", headers)
        document, answer_headers = self._exchange(call, caller)
        token = answer_headers.get("X-Subject-Token", "")
        if not token:
            raise RequestFailed(call.operation, "the answer holds no token")
        self._secrets.add(token)
        return token, document["token"]

    def _confirm_supplied_credential(self) -> None:
        """Keys and tokens choose their account, and a token its project, whatever else the settings say."""
        settings = self._settings
        if settings.account.name or settings.account.id:
            self._confirmed_account()
        if settings.project_id and settings.project_name:
            named = self._unless_denied(self._projects_call())
            self._confirm_project(named is None or settings.project_id in self._ids(named))
        if self.token and settings.api_version == "v2.0" and settings.project_origin:
            # No v2.0 path holds the project, so nothing else would notice a token of another one.
            self.known_project_id = self.known_project_id or self._look_up_project()
            try:
                self._exchange(Call("GET", f"/v3/{self.known_project_id}/elb/pools", [("limit", "1")]), self.token)
            except RequestFailed as error:
                if error.passing or error.status not in (403, 404, 405):
                    raise

    def _confirmed_account(self) -> dict[str, Any]:
        domains = self._unless_denied(Call("GET", "/v3/auth/domains", expect="domains", service="iam")) or [{}]
        _confirm(self._settings.account, domains[0], "the credential")
        return domains[0]

    def _confirm_project(self, agrees: bool) -> None:
        settings = self._settings
        if not agrees:
            raise ElbError(
                f"{settings.project_origin}: {settings.project_id} is not the project {settings.project_name!r}, "
                "which is named beside it; unset one of the two."
            )

    def _unless_denied(self, call: Call) -> list[dict[str, Any]] | None:
        """Return a list from IAM that only serves a check. A user who may not read it can still work."""
        try:
            return list(self._exchange(call, self._settings.credential.token)[0][call.expect])
        except RequestFailed as error:
            if error.withheld:
                return None
            raise

    def _projects_call(self) -> Call:
        return Call("GET", "/v3/projects", [("name", self._settings.project_name)], expect="projects", service="iam")

    def _ids(self, projects: list[dict[str, Any]]) -> list[str]:
        return [str(project["id"]) for project in projects if project.get("name") == self._settings.project_name]

    def _look_up_project(self) -> str:
        ids = self._ids(self._exchange(self._projects_call(), self.token)[0]["projects"])
        if len(ids) != 1:
            found = f"are {len(ids)} projects ({', '.join(ids)})" if ids else "is no project"
            raise ElbError(
                f"project_name: there {found} named {self._settings.project_name!r}; "
                "set project_id, or project_name for a sub-project."
            )
        return ids[0]


def _confirm(named: Account, actual: Mapping[str, Any], what: str) -> None:
    for wanted, found in ((named.name, actual.get("name")), (named.id, actual.get("id"))):
        if wanted and found and wanted.lower() != str(found).lower():
            raise ElbError(
                f"{named.origin}: names the account {wanted!r}, but {what} belongs to {found!r}; "
                "to act in another account, set agency_name."
            )
