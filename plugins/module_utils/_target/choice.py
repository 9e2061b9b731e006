# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The one place that settles whom a task acts as, in which account and project, and on which hosts."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .._errors import InvalidInput
from .._problems import Problem
from .credentials import Credential, choose_credential, is_hex_id, starts_credential
from .hosts import choose_hosts, is_otc, vendor_of
from .project import choose_project, choose_region, region_of_project
from .source import Source, first_with
from .sources import gather

DEFAULT_ENTERPRISE_PROJECT, ALL_ENTERPRISE_PROJECTS = "0", "all_granted_eps"
AGENCY = ("agency_name", "agency_domain_name", "agency_domain_id")
# Anything else cannot be an id, and must not become part of a path or header.
COULD_BE_ID = re.compile("[0-9A-Za-z_-]{1,64}")
REGION = re.compile("[0-9a-z-]{1,63}")


@dataclass(frozen=True)
class Account:
    """An account by name or id. ``origin`` is the setting that names it."""

    name: str = ""
    id: str = ""
    origin: str = ""

    def __str__(self) -> str:
        return repr(self.name) if self.name else self.id


@dataclass(frozen=True)
class Target:
    """Where a task acts. ``account`` is the caller's own, and ``grantor`` the one whose agency it assumes."""

    credential: Credential
    account: Account
    agency_name: str
    grantor: Account
    region: str
    project_id: str
    project_name: str
    # Empty if no project is named, so that it is the region's own, or the token's.
    project_origin: str
    enterprise_project_id: str
    endpoints: Mapping[str, str]

    @property
    def is_otc(self) -> bool:
        return is_otc(self.region, self.endpoints["elb"])

    @property
    def identity(self) -> tuple[object, ...]:
        """Return all that decides what a task can see. It holds secrets, so only a digest of it may be kept."""
        credential = self.credential
        # A token is renewed daily, and tells no more than a project's id does.
        token = "" if self.project_id else credential.token
        user = credential.username, credential.user_id, credential.domain_name, credential.domain_id
        return (
            *(sorted(self.endpoints.items()), token, credential.access_key, user),
            *(self.account.name, self.account.id, self.agency_name, self.grantor.name, self.grantor.id),
            *(self.project_id, self.project_name, self.enterprise_project_id),
        )

    def project_label(self, project_id: str = "") -> str:
        """Return the project's name and id, as far as they are known. ``project_id`` is what IAM has said since."""
        project_id = project_id or self.project_id
        name = self.project_name if self.project_origin or not self.credential.token else ""
        name = name or ("" if self.project_origin or not project_id else self.region)
        return " ".join(filter(None, (name and repr(name), project_id))) or "of the token"

    def describe(self, project_id: str = "") -> str:
        """Return a sentence for the user. ``project_id`` is what IAM has said since."""
        project = self.project_label(project_id)
        parts = [
            f"project {project}" + (f" (from {self.project_origin})" if self.project_origin else ""),
            self.enterprise_project_id and f"enterprise project {self.enterprise_project_id}",
            self.region and f"region {self.region}",
            self.agency_name and f"through the agency {self.agency_name!r} of the account {self.grantor}",
            f"at {self.endpoints['elb']}",
            f"signed in with {self.credential.origin}",
        ]
        return f"Target: {', '.join(filter(None, parts))}."


def choose_target(
    options: Mapping[str, Any], environ: Mapping[str, str], warnings: list[Problem]
) -> tuple[Target, list[Source]]:
    """Return the target, and the sources for the settings that are no part of it."""
    sources = gather(options, environ, choose_region(gather(options, environ))[0])
    region, region_source = choose_region(sources)
    if region and not REGION.fullmatch(region):
        raise InvalidInput([f"{region_source.spelling('region')}: must be a region name such as eu-de, not {region!r}"])
    credential, signer = choose_credential(sources, warnings)
    above = sources[: sources.index(signer) + 1]
    strangers = [source for source in sources[len(above) :] if source.is_ambient and starts_credential(source)]
    agency = _agency(sources, signer, strangers)
    project_id, project_name, project_origin = choose_project(sources, signer, agency)
    if project_id and not COULD_BE_ID.fullmatch(project_id):
        raise InvalidInput([f"{project_origin}: must be an id, not {project_id!r}"])
    # Another tool's credential that lost takes its hosts with it, unless its region is all that says where to go.
    heeded = [source for source in sources if source not in strangers or source is region_source]
    endpoints = choose_hosts(heeded, signer, region)

    home = region_of_project(project_name)
    if home and home != region:
        project_source = next(source for source in sources if project_origin in source.spellings.values())
        if project_name == home and not project_id and sources.index(region_source) < sources.index(project_source):
            # It says no more than "the region's own project", and a higher source has chosen the region.
            project_name = project_origin = ""
        elif vendor_of(endpoints["elb"]):
            chosen = f"{region}, which comes from {region_source.label}"
            raise InvalidInput([f"{project_origin}: the project {project_name!r} is not in the region {chosen}"])
    target = Target(
        credential=credential,
        account=_own_account([source for source in sources if source in above or not starts_credential(source)]),
        agency_name=agency["agency_name"],
        grantor=_grantor(agency),
        region=region,
        project_id=project_id,
        project_name=project_name or ("" if project_id else region),
        project_origin=project_origin,
        enterprise_project_id=_enterprise_project(sources, is_otc(region, endpoints["elb"]), warnings),
        endpoints=endpoints,
    )
    return target, sources


def _enterprise_project(sources: Sequence[Source], on_otc: bool, warnings: list[Problem]) -> str:
    source = first_with(sources, "enterprise_project_id")
    project, setting = source["enterprise_project_id"], source.spelling("enterprise_project_id")
    if project and not COULD_BE_ID.fullmatch(project):
        raise InvalidInput([f"{setting}: must be an id, 0 or {ALL_ENTERPRISE_PROJECTS}, not {project!r}"])
    if on_otc and project not in ("", DEFAULT_ENTERPRISE_PROJECT, ALL_ENTERPRISE_PROJECTS):
        if not setting.startswith("HW_"):
            raise InvalidInput([f"{setting}: ELB on Open Telekom Cloud cannot keep to an enterprise project; unset it"])
        warnings.append(f"{setting} is passed over: it is for Huawei Cloud, and the task acts on Open Telekom Cloud.")
    return "" if on_otc else project


def _own_account(sources: Sequence[Source]) -> Account:
    source = first_with(sources, "domain_name", "domain_id")
    for part in ("name", "id"):
        if source[f"project_domain_{part}"].lower() not in ("", source[f"domain_{part}"].lower()):
            setting, own = source.spelling(f"project_domain_{part}"), source.spelling(f"domain_{part}")
            raise InvalidInput([f"{setting}: differs from {own}; to act in another account, set agency_name"])
    if source["domain_id"] and not COULD_BE_ID.fullmatch(source["domain_id"]):
        raise InvalidInput([f"{source.spelling('domain_id')}: must be an id, not {source['domain_id']!r}"])
    return Account(source["domain_name"], source["domain_id"], source.spelling("domain_name", "domain_id"))


def _agency(sources: Sequence[Source], signer: Source, strangers: Sequence[Source]) -> Source:
    """Return the source of the agency, which comes whole from one; an empty source if there is none."""
    source = first_with(sources, *AGENCY)
    if not source.label:
        for asker in (other for other in sources if other is signer or other.is_entry):
            if asker["auth_type"].lower() == "agency":
                raise InvalidInput([f"{asker.spelling('agency_name')}: is required with the auth type agency"])
        return source
    setting = source.spelling(*AGENCY)
    if source in strangers or (source.is_ambient and signer.is_entry and signer.is_in_task):
        raise InvalidInput(
            [
                f"{setting}: may not be meant for the credential from {signer.label}; "
                "unset it, or name the agency with agency_name (or ELB_AGENCY_NAME)"
            ]
        )
    if not source["agency_name"]:
        raise InvalidInput([f"{source.spelling('agency_name')}: is required with {setting}"])
    if not (source["agency_domain_name"] or source["agency_domain_id"]):
        raise InvalidInput([f"{source.spelling('agency_domain_name')}: or the account's id is required with {setting}"])
    return source


def _grantor(source: Source) -> Account:
    name, account_id = source["agency_domain_name"], source["agency_domain_id"]
    # The Terraform provider of Open Telekom Cloud takes the account's name from target_domain_id.
    if source.is_entry and not name and not is_hex_id(account_id):
        name, account_id = account_id, ""
    return Account(name, account_id, source.spelling("agency_domain_name", "agency_domain_id"))
