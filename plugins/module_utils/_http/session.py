# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Sign in, and check that the account and the project are those that the settings name.

A request is sent with the user's own token or keys, or with a credential that IAM issues. IAM issues one for a
password, or for an "agency": a role that lets the user act in another account (the granting account).
The "run cache" is the data that the tasks of one ansible-playbook run share, so that they sign in only once.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Mapping
from typing import Any

from .._errors import ElbError, RequestFailed, optional_read
from .._problems import Code, Problem
from .._target.credentials import Credential
from .._target.target import Account
from .iam import ANONYMOUS, TEMPORARY_KEY_SECONDS, Iam, IssuedToken, Scope, header_value, read_account
from .settings import Settings

# Temporary keys are renewed this long before they expire, so that they do not expire during a request.
RENEWAL_MARGIN_SECONDS = 600


class Session:
    """The credential for requests, and the project's id.

    The session asks IAM only for values that are not in the settings, or to compare two settings that could conflict.
    """

    def __init__(self, settings: Settings, iam: Iam, secrets: set[str]) -> None:
        self._settings = settings
        self._iam = iam
        self._secrets = secrets
        self._lock = threading.Lock()
        self._is_open = False
        # Whether IAM issues the credential for requests, so that the session can get a new one.
        self.can_renew = bool(settings.credential.password or settings.agency_name)
        # What requests are sent with: the user's own token or keys, or those that IAM has issued.
        self.credential = ANONYMOUS if self.can_renew else settings.credential
        # Empty until the settings or IAM have given the id. Unlike ``project_id``, reading it makes no request.
        self.known_project_id = settings.project_id
        # When to renew the credential, by this machine's clock. With 0, it is renewed only when it is refused.
        self._renew_at = 0.0
        # The credential that IAM has issued to an earlier task, if this task has got it from the run cache.
        self._cached_credential: Credential | None = None

    @property
    def login_for_cache(self) -> dict[str, Any] | None:
        """Return the login for the run cache, or None if there is none yet. It saves a later task's requests to IAM."""
        if not self._is_open:
            return None
        issued = self.credential.secrets if self.can_renew else {}
        return {"issued": issued, "project_id": self.known_project_id, "renew_at": self._renew_at}

    def use_cached_login(self, login: Mapping[str, Any]) -> None:
        """Use the ``login_for_cache`` of an earlier task that had the same settings."""
        self.known_project_id = login["project_id"]
        self._renew_at = login["renew_at"]
        if login["issued"]:
            self.credential = Credential(**login["issued"])
            self._cached_credential = self.credential
            self._secrets.update(self.credential.secrets.values())
        self._is_open = True

    def could_new_login_help(self, used: Credential, status: int) -> bool:
        """Tell whether a new login could change the answer to a request that was sent with ``used``."""
        if not self.can_renew:
            return False
        # The credential of an earlier task does not include permissions that were granted after it was issued.
        return status == 401 or (status == 403 and used is self._cached_credential)

    def open(self, refused: Credential | None = None) -> None:
        """Sign in, unless the session has a credential that is neither about to expire nor the ``refused`` one."""
        with self._lock:
            is_expiring = 0 < self._renew_at <= time.time()
            if self._is_open and not is_expiring and refused is not self.credential:
                return
            if not self.can_renew:
                self._check_supplied_credential()
            elif self._settings.credential.access_key:
                self._get_temporary_keys()
            else:
                self._get_token()
            self._is_open = True

    @property
    def project_id(self) -> str:
        """Return the project's id. This signs in, and asks IAM if the id is still not known."""
        self.open()
        if not self.known_project_id:
            self.known_project_id = self._look_up_project()
        return self.known_project_id

    # The three ways to sign in.

    def _check_supplied_credential(self) -> None:
        """Check the user's own keys or token. They decide the account, and a token also decides the project."""
        settings = self._settings
        if settings.account.is_named:
            self._read_and_check_user_account()
        self._check_project_id_and_name(self.credential)
        if self.credential.token and settings.project_origin and not settings.dialect.has_project_in_path:
            # No later request would notice that the token belongs to another project.
            if not self.known_project_id:
                self.known_project_id = self._look_up_project()
            self._iam.check_token_is_for_project(self.credential, self.known_project_id)

    def _get_temporary_keys(self) -> None:
        """Assume the agency with keys. Open Telekom Cloud does not accept a signed request for a token."""
        settings = self._settings
        own_account_id = self._read_and_check_user_account().id or settings.account.id
        keys = self._iam.agency_keys(
            settings.credential, own_account_id, settings.agency_name, settings.granting_account
        )
        is_renewal = self._is_open
        if not is_renewal:
            if settings.granting_account.name and settings.granting_account.id:
                _check_account(settings.granting_account, self._iam.account_of(keys), "the agency")
            self._check_project_id_and_name(keys)
        self.credential = keys
        self._renew_at = time.time() + TEMPORARY_KEY_SECONDS - RENEWAL_MARGIN_SECONDS

    def _get_token(self) -> None:
        """Get a token for the project, either with a password or by assuming the agency."""
        settings = self._settings
        scope = {"project": {"id": settings.project_id} if settings.project_id else {"name": settings.project_name}}
        if settings.agency_name:
            token = self._iam.agency_token(self._user_token(), settings.agency_name, settings.granting_account, scope)
        else:
            token = self._password_token(scope)

        project = token.details.optional_child("project")
        project_id = header_value(project, "id") if project.data.get("id") else settings.project_id
        if not project_id:
            raise RequestFailed(project.operation, "The answer contains no project-scoped token.")
        _check_account(
            settings.granting_account, read_account(project.optional_child("domain")), "the agency's project"
        )
        names_project_twice = settings.project_id and settings.project_name
        if names_project_twice and project.data.get("name", settings.project_name) != settings.project_name:
            raise self._project_mismatch()
        self.credential = token.credential
        self.known_project_id = project_id

    # Helpers for signing in.

    def _password_token(self, scope: Scope) -> IssuedToken:
        token = self._iam.password_token(self._settings.credential, scope)
        domain = token.details.optional_child("user").optional_child("domain")
        _check_account(self._settings.account, read_account(domain), "the user")
        return token

    def _user_token(self) -> Credential:
        """Return a token of the user, with which the agency can be assumed."""
        settings = self._settings
        if settings.credential.password:
            return self._password_token(self._user_token_scope()).credential
        if settings.account.is_named:
            self._read_and_check_user_account()
        return settings.credential

    def _user_token_scope(self) -> Scope:
        """Return what the user's token should be valid for: the account if it is known, or else the default project.

        The account is preferred, because the permission to assume an agency belongs to the account.
        """
        credential = self._settings.credential
        for account in (Account(credential.domain_name, credential.domain_id), self._settings.account):
            if account.name:
                return {"domain": {"name": account.name}}
            if account.id:
                return {"domain": {"id": account.id}}
        return {"project": {"name": self._settings.region}}

    def _read_and_check_user_account(self) -> Account:
        """Return the account of the user's keys or token. Raise if the settings name another account."""
        account = self._iam.account_of(self._settings.credential)
        _check_account(self._settings.account, account, "the credential")
        return account

    def _check_project_id_and_name(self, credential: Credential) -> None:
        """Raise if the settings have the id of one project and the name of another."""
        settings = self._settings
        if settings.project_id and settings.project_name:
            ids = optional_read(lambda: self._iam.project_ids(credential, settings.project_name))
            if ids is not None and settings.project_id not in ids:
                raise self._project_mismatch()

    def _project_mismatch(self) -> ElbError:
        settings = self._settings
        text = (
            f"The id {settings.project_id} is not the id of the project {settings.project_name!r}, "
            "which is also given. Remove the project's id or its name."
        )
        return ElbError(Problem(Code.CONFLICTING_OPTIONS, settings.project_origin, text, (settings.project_id,)))

    def _look_up_project(self) -> str:
        name = self._settings.project_name
        ids = self._iam.project_ids(self.credential, name)
        advice = "Set project_id, or project_name for a sub-project."
        if not ids:
            raise ElbError(Problem(Code.NOT_FOUND, "project_name", f"There is no project named {name!r}. {advice}"))
        if len(ids) > 1:
            text = f"There are {len(ids)} projects named {name!r}: {', '.join(ids)}. {advice}"
            raise ElbError(Problem(Code.AMBIGUOUS, "project_name", text, tuple(ids)))
        return ids[0]


def _check_account(named: Account, actual: Account, subject: str) -> None:
    """Raise if the settings name another account than the one that ``subject`` belongs to."""
    for wanted, found in ((named.name, actual.name), (named.id, actual.id)):
        if wanted and found and wanted.lower() != found.lower():
            text = (
                f"This setting names the account {wanted!r}, but {subject} belongs to {found!r}. "
                "To act in another account, set agency_name."
            )
            raise ElbError(Problem(Code.WRONG_RESOURCE, named.origin, text))
