# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The requests for signing in. ``session.py`` decides which of them a task needs.

IAM calls an account a "domain". An "agency" is a role in IAM: the granting account lets users of another account act
in it. To "assume" the agency is to get a token or temporary keys for that role.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from .._errors import RequestFailed, optional_read
from .._target.credentials import Credential, is_safe_in_header
from .._target.target import Account
from .request import ApiRequest
from .shapes import JsonObject

# Sends a request with this credential's token, or signed with its keys. Returns the answer and its headers.
Exchange = Callable[[ApiRequest, Credential], tuple[JsonObject, Mapping[str, str]]]
# What a token is valid for: a project or an account, such as ``{"project": {"name": "eu-de"}}``.
Scope = Mapping[str, Mapping[str, str]]
ANONYMOUS = Credential()
TEMPORARY_KEY_SECONDS = 3600


@dataclass(frozen=True)
class IssuedToken:
    credential: Credential
    # What IAM says about the token, such as its user and its project.
    details: JsonObject


class Iam:
    """The operations of IAM. The secrets that IAM issues are added to ``secrets``."""

    def __init__(self, exchange: Exchange, secrets: set[str]) -> None:
        self._exchange = exchange
        self._secrets = secrets

    def password_token(self, credential: Credential, scope: Scope) -> IssuedToken:
        user: dict[str, object]
        if credential.user_id:
            user = {"id": credential.user_id}
        elif credential.domain_name:
            user = {"name": credential.username, "domain": {"name": credential.domain_name}}
        else:
            user = {"name": credential.username, "domain": {"id": credential.domain_id}}
        identity = {"methods": ["password"], "password": {"user": {**user, "password": credential.password}}}
        return self._issue_token(identity, scope, ANONYMOUS)

    def agency_token(
        self, own_token: Credential, agency_name: str, granting_account: Account, scope: Scope
    ) -> IssuedToken:
        role = {**_granting_account_fields(granting_account), "xrole_name": agency_name}
        with _hint_about_agency():
            return self._issue_token({"methods": ["assume_role"], "assume_role": role}, scope, own_token)

    def agency_keys(
        self, own_keys: Credential, own_account_id: str, agency_name: str, granting_account: Account
    ) -> Credential:
        """Return temporary keys of the agency."""
        role = {
            **_granting_account_fields(granting_account),
            "agency_name": agency_name,
            "duration_seconds": TEMPORARY_KEY_SECONDS,
        }
        request = ApiRequest(
            "POST",
            "/v3.0/OS-CREDENTIAL/securitytokens",
            body={"auth": {"identity": {"methods": ["assume_role"], "assume_role": role}}},
            answer_key="credential",
            service="iam",
            headers={"X-Domain-Id": own_account_id} if own_account_id else {},
        )
        with _hint_about_agency():
            issued = self._read(request, own_keys).child("credential")
        if not all(issued.data.get(key) for key in ("access", "secret", "securitytoken")):
            raise RequestFailed(request.operation, "The answer contains no keys.")
        keys = Credential(
            access_key=header_value(issued, "access"),
            secret_key=header_value(issued, "secret"),
            security_token=header_value(issued, "securitytoken"),
        )
        self._secrets.update(keys.secrets.values())
        return keys

    def account_of(self, credential: Credential) -> Account:
        """Return the account that a token or keys belong to. It is empty if IAM does not tell."""
        request = ApiRequest("GET", "/v3/auth/domains", answer_key="domains", service="iam")
        # The account is needed only to verify the settings, so the task goes on if the read is denied.
        domains = optional_read(lambda: self._read(request, credential).optional_children("domains"))
        return read_account(domains[0]) if domains else Account()

    def project_ids(self, credential: Credential, name: str) -> list[str]:
        """Return the ids of the projects with this name."""
        by_name = ApiRequest("GET", "/v3/projects", [("name", name)], answer_key="projects", service="iam")
        try:
            answer = self._read(by_name, credential)
        except RequestFailed as error:
            if error.status != 403:
                raise
            # The list of the user's own projects needs no IAM permission.
            own_projects = ApiRequest("GET", "/v3/auth/projects", answer_key="projects", service="iam")
            answer = self._read(own_projects, credential)
        projects = answer.children("projects")
        return [header_value(project, "id") for project in projects if project.data.get("name") == name]

    def check_token_is_for_project(self, token: Credential, project_id: str) -> None:
        """Make a small request to ELB with the project in its path. ELB refuses a token of another project."""
        try:
            self._read(ApiRequest("GET", f"/v3/{project_id}/elb/pools", [("limit", "1")]), token)
        except RequestFailed as error:
            # The user may not be allowed to list pools, and the cloud may not have v3.
            if error.is_temporary or error.status not in (403, 404, 405):
                raise

    def _issue_token(self, identity: Mapping[str, object], scope: Scope, caller: Credential) -> IssuedToken:
        body = {"auth": {"identity": identity, "scope": scope}}
        request = ApiRequest(
            "POST", "/v3/auth/tokens", [("nocatalog", "true")], body, answer_key="token", service="iam"
        )
        answer, headers = self._exchange(request, caller)
        token = headers.get("X-Subject-Token", "")
        if not token:
            raise RequestFailed(request.operation, "The answer contains no token.")
        self._secrets.add(token)
        return IssuedToken(Credential(token=token), answer.child("token"))

    def _read(self, request: ApiRequest, credential: Credential) -> JsonObject:
        answer, _headers = self._exchange(request, credential)
        return answer


def read_account(domain: JsonObject) -> Account:
    account_id = header_value(domain, "id") if domain.data.get("id") else ""
    return Account(domain.optional_text("name"), account_id)


def header_value(parent: JsonObject, key: str) -> str:
    """Return an id or a key that later requests send in a header, or are signed with."""
    value = parent.text(key)
    if not is_safe_in_header(value):
        raise parent.malformed(key, "is not printable ASCII without spaces")
    return value


def _granting_account_fields(granting_account: Account) -> dict[str, str]:
    return {"domain_id": granting_account.id} if granting_account.id else {"domain_name": granting_account.name}


@contextmanager
def _hint_about_agency() -> Iterator[None]:
    try:
        yield
    except RequestFailed as error:
        if error.status in (400, 403, 404):
            error.hint = "Check the agency's name, account and project. Check that the user is an Agent Operator."
        raise
