# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Pool members as inventory hosts."""

from __future__ import annotations

DOCUMENTATION = r"""
name: elb
short_description: Members of Elastic Load Balance pools as hosts
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Each member's address is a host, in the groups C(elb_loadbalancer_NAME), C(elb_pool_NAME) and C(elb_health_STATUS).
  - Its variables are C(elb_loadbalancers), C(elb_pools), C(elb_health) (the worst in any pool), C(elb_server_id)
    and C(elb_members).
  - The file's name must end in C(elb.yml) or C(elb.yaml).
extends_documentation_fragment:
  - elbkit.cloud.connection
  - ansible.builtin.constructed
  - ansible.builtin.inventory_cache
options:
  plugin:
    description: Marks the file as one for this plugin.
    type: str
    required: true
    choices: [elbkit.cloud.elb]
  loadbalancers:
    description: Names or ids of the load balancers to read. All if empty.
    type: list
    elements: str
    default: []
  pools:
    description: Names or ids of the pools to read. All if empty.
    type: list
    elements: str
    default: []
"""

EXAMPLES = r"""
plugin: elbkit.cloud.elb
loadbalancers: [shop]
compose:
  app_port: elb_members[0].protocol_port
keyed_groups:
  - key: elb_members | map(attribute='protocol_port') | map('string') | list
    prefix: port
"""

import hashlib
import os
import re
from collections import defaultdict
from typing import Any

import ansible.template
from ansible.errors import AnsibleParserError
from ansible.plugins.inventory import BaseInventoryPlugin, Cacheable, Constructable
from ansible.utils.unsafe_proxy import wrap_var

from ..module_utils._engine.catalog import Catalog, ids_of, in_parallel
from ..module_utils._errors import ElbError, InvalidInput
from ..module_utils._http.answers import conceal
from ..module_utils._http.settings import CONNECTION_SPEC, Settings, load_settings
from ..module_utils._resources.member import WORST_FIRST
from ..module_utils._runner import connect
from ..plugin_utils._clouds_yaml import with_cloud

MEMBER_KEYS = ("id", "name", "address", "protocol_port", "weight", "health", "reason", "instance_id")
# Before ansible-core 2.19, text is templated unless it is marked.
TEMPLATES_BY_DEFAULT = not hasattr(ansible.template, "trust_as_template")


class InventoryModule(BaseInventoryPlugin, Constructable, Cacheable):
    NAME = "elbkit.cloud.elb"
    inventory: Any

    def verify_file(self, path: str) -> bool:
        return bool(super().verify_file(path)) and path.endswith(("elb.yml", "elb.yaml"))

    def parse(self, inventory: Any, loader: Any, path: str, cache: bool = True) -> None:
        super().parse(inventory, loader, path, cache)
        self._read_config_data(path)
        warnings: list[str] = []
        secrets: set[str] = set()
        try:
            options = with_cloud(
                {name: self.get_option(name) for name in CONNECTION_SPEC}, os.environ, os.path.dirname(path)
            )
            members = self._members(path, load_settings(options, os.environ, warnings), cache, warnings, secrets)
        except ElbError as error:
            raise AnsibleParserError(conceal(str(error), secrets)) from None
        for warning in warnings:
            self.display.warning(warning)
        by_address = defaultdict(list)
        for member in members:
            by_address[member["address"]].append(member)
        for address, memberships in sorted(by_address.items()):
            self._add_host(address, memberships)

    def _members(
        self, path: str, settings: Settings, may_use_cache: bool, warnings: list[str], secrets: set[str]
    ) -> list[dict[str, Any]]:
        # The same file means another account when the environment differs.
        filters = self.get_option("loadbalancers"), self.get_option("pools")
        source = repr(
            (
                settings.endpoints["elb"],
                settings.project_id or settings.project_name,
                settings.credential.access_key,
                settings.credential.domain_name,
                filters,
            )
        )
        key = f"{self.get_cache_key(path)}_{hashlib.sha256(source.encode()).hexdigest()[:12]}"
        if self.get_option("cache") and may_use_cache and self._cache.get(key) is not None:
            return list(self._cache[key])
        with connect(settings, warnings, secrets) as catalog:
            members = _read_members(catalog, *filters)
        if self.get_option("cache"):
            self._cache[key] = members
        return members

    def _add_host(self, address: str, members: list[dict[str, Any]]) -> None:
        states = {member["health"] or "UNKNOWN" for member in members}
        variables: dict[str, Any] = {
            "elb_loadbalancers": sorted({name for member in members for name in member["loadbalancers"]}),
            "elb_pools": sorted({member["pool"] for member in members}),
            "elb_health": next((state for state in WORST_FIRST if state in states), "UNKNOWN"),
            "elb_server_id": next(filter(None, (member["instance_id"] for member in members)), None),
            "elb_members": members,
        }
        groups = [
            *(f"elb_loadbalancer_{name}" for name in variables["elb_loadbalancers"]),
            *(f"elb_pool_{name}" for name in variables["elb_pools"]),
            f"elb_health_{variables['elb_health'].lower()}",
        ]
        for group in groups:
            self.inventory.add_host(address, self.inventory.add_group(re.sub(r"\W", "_", group)))
        variables = wrap_var(variables) if TEMPLATES_BY_DEFAULT else variables
        for name, value in variables.items():
            self.inventory.set_variable(address, name, value)
        strict = self.get_option("strict")
        self._set_composite_vars(self.get_option("compose"), variables, address, strict)
        self._add_host_to_composed_groups(self.get_option("groups"), variables, address, strict)
        self._add_host_to_keyed_groups(self.get_option("keyed_groups"), variables, address, strict)


def _read_members(catalog: Catalog, loadbalancers: list[str], wanted_pools: list[str]) -> list[dict[str, Any]]:
    owners = [catalog.resolve("loadbalancer", str(reference), "loadbalancers") for reference in loadbalancers]
    if not owners:
        # One list names them all.
        catalog.search("loadbalancer")
    found = (
        [pool for owner in owners for pool in catalog.search("pool", loadbalancer_id=owner)]
        if owners
        else catalog.search("pool")
    )
    missing = set(wanted_pools) - {reference for pool in found for reference in (pool["name"], pool["id"])}
    if missing:
        raise InvalidInput([f"pools: there is no pool {reference!r}" for reference in sorted(missing)])
    chosen = {pool["id"]: pool for pool in found if not wanted_pools or {pool["name"], pool["id"]} & set(wanted_pools)}
    pools = sorted((pool for pool in chosen.values() if pool["members"]), key=lambda pool: (pool["name"], pool["id"]))
    return [
        {
            **{key: member[key] for key in MEMBER_KEYS},
            "pool": pool["name"] or pool["id"],
            "pool_id": pool["id"],
            "loadbalancers": [catalog.name_of("loadbalancer", owner) for owner in ids_of(pool["loadbalancers"])],
        }
        for pool, members in zip(pools, in_parallel(lambda pool: catalog.search("member", pool["id"]), pools))
        for member in members
    ]
