# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Signing in: the credential for requests and the project's id, confirmed to be those of the target."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .._errors import ElbError, RequestFailed, optional_read
from .._target.choice import Account
from .._target.credentials import SECRET_PARTS, Credential
from .request import ApiRequest
from .settings import Settings

# Sends a call with this credential's token, or signed with its keys. Returns the answer and its headers.
Exchange = Callable[[ApiRequest, Credential], tuple[dict[str, Any], Mapping[str, str]]]
ANONYMOUS = Credential()
TEMPORARY_KEY_SECONDS = 3600
# Temporary keys are renewed this long before they expire, so that they outlast any one request.
RENEWAL_MARGIN_SECONDS = 600


class Session:
    """Asks IAM only for what the settings leave open, or state twice."""

    def __init__(self, settings: Settings, exchange: Exchange, secrets: set[str]) -> None:
        self._settings = settings
        self._exchange = exchange
        self._secrets = secrets
        self._lock = threading.Lock()
        self._is_open = False
        self.renews = bool(settings.credential.password or settings.agency_name)
        # What requests are sent with: the user's own token or keys, or those that IAM has issued.
        self.credential = ANONYMOUS if self.renews else settings.credential
        self.known_project_id = settings.project_id
        # By this machine's clock; 0 for a credential that is renewed only when it is refused.
        self._renew_at = 0.0
        self._recalled: Credential | None = None

    @property
    def login(self) -> dict[str, Any] | None:
        """Return what spares a later task with the same settings this one's requests to IAM."""
        if not self._is_open:
            return None
        issued = {part: getattr(self.credential, part) for part in SECRET_PARTS} if self.renews else {}
        return {"issued": issued, "project_id": self.known_project_id, "renew_at": self._renew_at}

    def recall(self, login: Mapping[str, Any]) -> None:
        self.known_project_id = login["project_id"]
        self._renew_at = login["renew_at"]
        if login["issued"]:
            self.credential = self._recalled = self._kept_secret(Credential(**login["issued"]))
        self._is_open = True

    def may_be_stale(self, used: Credential, status: int) -> bool:
        """Tell whether a new login could change this answer. That of an earlier task lacks rights granted since."""
        return self.renews and (status == 401 or (status == 403 and used is self._recalled))

    def open(self, stale: Credential | None = None) -> None:
        """Sign in, unless that is done and the credential is still good."""
        with self._lock:
            is_due = 0 < self._renew_at <= time.time()
            if self._is_open and not (is_due or stale is self.credential):
                return
            if not self.renews:
                self._confirm_supplied_credential()
            elif self._settings.credential.access_key:
                self._log_in_with_temporary_keys()
            else:
                self._log_in()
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
        self.credential, self.known_project_id = token, project_id

    def _log_in_with_temporary_keys(self) -> None:
        """Assume the agency with keys. The call for a token takes no signature on Open Telekom Cloud."""
        settings = self._settings
        own_id = self._confirmed_account().get("id") or settings.account.id
        role = {**self._granting_account(), "agency_name": settings.agency_name}
        identity = {"methods": ["assume_role"], "assume_role": {**role, "duration_seconds": TEMPORARY_KEY_SECONDS}}
        call = ApiRequest(
            "POST",
            "/v3.0/OS-CREDENTIAL/securitytokens",
            body={"auth": {"identity": identity}},
            expect="credential",
            service="iam",
            headers={"X-Domain-Id": own_id} if own_id else {},
        )
        with _agency_hint():
            issued = self._exchange(call, settings.credential)[0]["credential"]
        if not all(issued.get(part) for part in ("access", "secret", "securitytoken")):
            raise RequestFailed(call.operation, "the answer holds no keys")
        keys = Credential(
            access_key=issued["access"], secret_key=issued["secret"], security_token=issued["securitytoken"]
        )
        self._kept_secret(keys)
        if not self._is_open:
            if settings.grantor.name and settings.grantor.id:
                _confirm(settings.grantor, self._account_of(keys), "the agency")
            self._confirm_project_names(keys)
        self.credential = keys
        self._renew_at = time.time() + TEMPORARY_KEY_SECONDS - RENEWAL_MARGIN_SECONDS

    def _granting_account(self) -> dict[str, str]:
        grantor = self._settings.grantor
        return {"domain_id": grantor.id} if grantor.id else {"domain_name": grantor.name}

    def _kept_secret(self, credential: Credential) -> Credential:
        self._secrets.update(getattr(credential, part) for part in SECRET_PARTS)
        return credential

    def _password_token(self, scope: Mapping[str, Any]) -> tuple[Credential, dict[str, Any]]:
        credential = self._settings.credential
        domain = {"name": credential.domain_name} if credential.domain_name else {"id": credential.domain_id}
        user = {"id": credential.user_id} if credential.user_id else {"name": credential.username, "domain": domain}
        identity = {"methods": ["password"], "password": {"user": {**user, "password": credential.password}}}
        token, details = self._issue(identity, scope, ANONYMOUS)
        _confirm(self._settings.account, (details.get("user") or {}).get("domain") or {}, "the user")
        return token, details

    def _assume_agency(self, scope: Mapping[str, Any]) -> tuple[Credential, dict[str, Any]]:
        settings, credential = self._settings, self._settings.credential
        caller = credential
        if credential.password:
            # The right to assume an agency belongs to the account, not to one of its projects.
            name = credential.domain_name or ("" if credential.domain_id else settings.account.name)
            account_id = credential.domain_id or settings.account.id
            own = {"name": name} if name else {"id": account_id} if account_id else {}
            caller = self._password_token({"domain": own} if own else {"project": {"name": settings.region}})[0]
        elif settings.account.name or settings.account.id:
            self._confirmed_account()
        role = {**self._granting_account(), "xrole_name": settings.agency_name}
        with _agency_hint():
            return self._issue({"methods": ["assume_role"], "assume_role": role}, scope, caller)

    def _issue(
        self, identity: Mapping[str, Any], scope: Mapping[str, Any], caller: Credential
    ) -> tuple[Credential, dict[str, Any]]:
        body = {"auth": {"identity": identity, "scope": scope}}
        call = ApiRequest("POST", "/v3/auth/tokens", [("nocatalog", "true")], body, "token", "iam")
        document, answer_headers = self._exchange(call, caller)
        token = answer_headers.get("X-Subject-Token", "")
        if not token:
            raise RequestFailed(call.operation, "the answer holds no token")
        return self._kept_secret(Credential(token=token)), document["token"]

    def _confirm_supplied_credential(self) -> None:
        """Keys and tokens choose their account, and a token its project, whatever else the settings say."""
        settings = self._settings
        if settings.account.name or settings.account.id:
            self._confirmed_account()
        self._confirm_project_names(self.credential)
        if self.credential.token and not settings.dialect.has_project_in_path and settings.project_origin:
            # No v2.0 path holds the project, so nothing else would notice a token of another one.
            self.known_project_id = self.known_project_id or self._look_up_project()
            call = ApiRequest("GET", f"/v3/{self.known_project_id}/elb/pools", [("limit", "1")])
            try:
                self._exchange(call, self.credential)
            except RequestFailed as error:
                if error.is_temporary or error.status not in (403, 404, 405):
                    raise

    def _confirmed_account(self) -> dict[str, Any]:
        account = self._account_of(self._settings.credential)
        _confirm(self._settings.account, account, "the credential")
        return account

    def _account_of(self, credential: Credential) -> dict[str, Any]:
        """Return the credential's account, or nothing if IAM does not tell. It only serves a check."""
        call = ApiRequest("GET", "/v3/auth/domains", expect="domains", service="iam")
        domains = optional_read(lambda: self._exchange(call, credential)[0]["domains"])
        return dict(domains[0]) if domains else {}

    def _confirm_project_names(self, credential: Credential) -> None:
        settings = self._settings
        if settings.project_id and settings.project_name:
            ids = optional_read(lambda: self._project_ids(credential))
            self._confirm_project(ids is None or settings.project_id in ids)

    def _confirm_project(self, agrees: bool) -> None:
        settings = self._settings
        if not agrees:
            raise ElbError(
                f"{settings.project_origin}: {settings.project_id} is not the project {settings.project_name!r}, "
                "which is named beside it; unset one of the two."
            )

    def _project_ids(self, credential: Credential) -> list[str]:
        """Return the ids of the projects that have the name from the settings."""
        name = self._settings.project_name
        by_name = ApiRequest("GET", "/v3/projects", [("name", name)], expect="projects", service="iam")
        try:
            projects = self._exchange(by_name, credential)[0]["projects"]
        except RequestFailed as error:
            if error.status != 403:
                raise
            # The list of the caller's own projects needs no IAM action.
            own = ApiRequest("GET", "/v3/auth/projects", expect="projects", service="iam")
            projects = self._exchange(own, credential)[0]["projects"]
        return [str(project["id"]) for project in projects if project.get("name") == name]

    def _look_up_project(self) -> str:
        ids = self._project_ids(self.credential)
        if len(ids) != 1:
            found = f"are {len(ids)} projects ({', '.join(ids)})" if ids else "is no project"
            raise ElbError(
                f"project_name: there {found} named {self._settings.project_name!r}; "
                "set project_id, or project_name for a sub-project."
            )
        return ids[0]


@contextmanager
def _agency_hint() -> Iterator[None]:
    try:
        yield
    except RequestFailed as error:
        if error.status in (400, 403, 404):
            error.hint = "check the agency's name, account and project, and that the user is an Agent Operator."
        raise


def _confirm(named: Account, actual: Mapping[str, Any], what: str) -> None:
    for wanted, found in ((named.name, actual.get("name")), (named.id, actual.get("id"))):
        if wanted and found and wanted.lower() != str(found).lower():
            raise ElbError(
                f"{named.origin}: names the account {wanted!r}, but {what} belongs to {found!r}; "
                "to act in another account, set agency_name."
            )
