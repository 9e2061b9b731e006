# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The target of a task: whom it signs in as, and in which account, project and region it acts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from .credentials import Credential
from .urls import is_otc


@dataclass(frozen=True)
class Account:
    """An account, which IAM calls a domain. Its name, its id or both may be empty."""

    name: str = ""
    id: str = ""
    # The setting that names the account, in the user's spelling.
    origin: str = ""

    @property
    def is_named(self) -> bool:
        return bool(self.name or self.id)

    def __str__(self) -> str:
        return repr(self.name) if self.name else self.id


@dataclass(frozen=True)
class Target:
    """Where a task acts, and as whom. A text is empty if it does not apply or is not known."""

    credential: Credential
    # The user's own account.
    account: Account
    # An agency is a role in IAM that lets the user act in another account.
    agency_name: str
    # The account that grants the agency. With an agency, the task acts in this account.
    granting_account: Account
    region: str
    project_id: str
    project_name: str
    # The setting that names the project. If it is empty, the region's default or the token's project is used.
    project_origin: str
    enterprise_project_id: str
    # The root URL of each service: elb, iam, vpc and ecs.
    endpoints: Mapping[str, str]

    @property
    def is_otc(self) -> bool:
        return is_otc(self.region, self.endpoints["elb"])

    @property
    def identity(self) -> tuple[object, ...]:
        """Return the values that decide what a task can see. The result has secrets, so store only a digest of it."""
        credential = self.credential
        # A token is renewed daily. Here it only identifies the project, so it is left out if that id is known.
        token = "" if self.project_id else credential.token
        user = (credential.username, credential.user_id, credential.domain_name, credential.domain_id)
        return (
            sorted(self.endpoints.items()),
            token,
            credential.access_key,
            user,
            self.account.name,
            self.account.id,
            self.agency_name,
            self.granting_account.name,
            self.granting_account.id,
            self.project_id,
            self.project_name,
            self.enterprise_project_id,
        )

    def project_label(self, looked_up_id: str = "") -> str:
        """Return the project's name and id, as far as they are known. ``looked_up_id`` is the id that IAM gave."""
        project_id = looked_up_id or self.project_id
        if self.project_origin:
            name = self.project_name
        elif self.credential.token and not project_id:
            # The token may belong to any project.
            name = ""
        else:
            name = self.region

        parts = []
        if name:
            parts.append(repr(name))
        if project_id:
            parts.append(project_id)
        return " ".join(parts) or "of the token"

    def describe(self, looked_up_id: str = "") -> str:
        """Return the target as a sentence for the user. ``looked_up_id`` is the project's id that IAM gave."""
        project = f"project {self.project_label(looked_up_id)}"
        if self.project_origin:
            project += f" (from {self.project_origin})"
        parts = [project]
        if self.enterprise_project_id:
            parts.append(f"enterprise project {self.enterprise_project_id}")
        if self.region:
            parts.append(f"region {self.region}")
        if self.agency_name:
            parts.append(f"through the agency {self.agency_name!r} of the account {self.granting_account}")
        parts.append(f"at {self.endpoints['elb']}")
        parts.append(f"signed in with {self.credential.origin}")
        return f"Target: {', '.join(parts)}."
