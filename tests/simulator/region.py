"""The whole simulated region: two accounts of two projects each."""

from __future__ import annotations

import threading

from .account import PUBLIC_CIDRS, Account, new_flavors, new_id
from .clock import Clock
from .cloud import SITES, Call, Cloud
from .health import PROBING, note_write
from .identity import Credentials, Domain, new_hex_id
from .permissions import Permissions
from .resources.publicips import create_starting_eips
from .resources.registry import RESOURCES
from .store import Store
from .switches import Switches

AGENCY_NAME = "demo-agency"


class Region:
    def __init__(self, profile: str, switches: Switches) -> None:
        if (profile, "v3") not in SITES:
            raise ValueError(f"unknown profile {profile!r}; choose huawei or otc")
        self.profile = profile
        self.switches = switches
        self.name = "eu-de" if profile == "otc" else "ap-southeast-1"
        self.lock = threading.RLock()
        self.clock = Clock()
        self.credentials = Credentials()
        self.permissions = Permissions()
        self.projects: dict[str, Cloud] = {}
        self._flavors = new_flavors(profile)
        self.own_domain = self._open_account("demo-account", "demo-user")
        self.granting_domain = self._open_account("granting-account", "granting-user")
        self.granting_domain.agencies[AGENCY_NAME] = self.own_domain
        self.domains = (self.own_domain, self.granting_domain)
        self.home = self.projects[self.own_domain.default_project_id]

    def _open_account(self, name: str, username: str) -> Domain:
        domain = Domain(name, username, {new_hex_id(): self.name, new_hex_id(): f"{self.name}_test"})
        access_key = self.credentials.issue_keys(domain)[0]
        enterprise_project_id = None if self.profile == "otc" else new_id()
        for project_id in domain.projects:
            public_cidr = PUBLIC_CIDRS[len(self.projects)]
            account = Account(
                self.profile,
                domain,
                project_id,
                self.credentials,
                access_key,
                self._flavors,
                enterprise_project_id,
                public_cidr,
            )
            index_keys = {kind: resource.index_keys for kind, resource in RESOURCES.items()}
            store = Store({**index_keys, PROBING: lambda record: ()}, self.clock, note_write)
            self.projects[project_id] = Cloud(self.profile, self.switches, account, store, self.clock, self.permissions)
            create_starting_eips(Call(self.projects[project_id], console=True))
        return domain
