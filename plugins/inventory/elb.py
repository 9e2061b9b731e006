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
  - The connection options, O(loadbalancers) and O(pools) may hold templates, such as a lookup of a secret.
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
    aliases: [loadbalancer]
  pools:
    description: Names or ids of the pools to read. All if empty.
    type: list
    elements: str
    default: []
    aliases: [pool]
  hostnames:
    description:
      - Jinja expressions for a host's name, of which the first that is not empty counts. Otherwise it is the address.
      - They see the keys of an item of C(elb_members), such as C(address), C(name), C(instance_id) and C(vpc_id).
      - Characters other than letters, digits and C(_.:-) become C(_). C(ansible_host) is then set to the address.
    type: list
    elements: str
    default: []
    version_added: 1.1.0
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

import contextlib
import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import ansible.template
from ansible.errors import AnsibleParserError
from ansible.plugins.inventory import BaseInventoryPlugin, Cacheable, Constructable
from ansible.utils.unsafe_proxy import wrap_var

from ..module_utils._errors import ElbError, InvalidInput
from ..module_utils._http.answers import redact
from ..module_utils._http.settings import Settings, load_settings
from ..module_utils._problems import Problem
from ..module_utils._resources.member import WORST_FIRST
from ..module_utils._run.execute import connect, with_target
from ..plugin_utils._clouds_yaml import opener, with_cloud
from ..plugin_utils._inventory_file import InventoryFile
from ..plugin_utils._memberships import read_memberships

# Before ansible-core 2.19, text is templated unless it is marked.
TEMPLATES_BY_DEFAULT = not hasattr(ansible.template, "trust_as_template")


class InventoryModule(BaseInventoryPlugin, Constructable, Cacheable):
    NAME = "elbkit.cloud.elb"
    inventory: Any
    _file: InventoryFile

    def verify_file(self, path: str) -> bool:
        return bool(super().verify_file(path)) and path.endswith(("elb.yml", "elb.yaml"))

    def set_options(self, task_keys: Any = None, var_options: Any = None, direct: Any = None) -> None:
        if direct:
            # Ansible would convert our options before they are rendered, and pass over the keys that it does not know.
            self._file = InventoryFile(direct, self.templar)
            direct = self._file.for_ansible
        super().set_options(task_keys=task_keys, var_options=var_options, direct=direct)

    def parse(self, inventory: Any, loader: Any, path: str, cache: bool = True) -> None:
        super().parse(inventory, loader, path, cache)
        warnings: list[Problem] = []
        secrets: set[str] = set()
        target = ""
        try:
            self._read_config_data(path)
            warnings += self._file.warnings
            options = with_cloud(self._file.options, os.environ, os.path.dirname(path), opener(loader), warnings)
            settings = load_settings(options, os.environ, warnings)
            target = settings.describe()
            self.display.v(target)
            by_name = defaultdict(list)
            for member in self._members(path, settings, cache, warnings, secrets):
                by_name[self._host_name(member)].append(member)
            for name, memberships in sorted(by_name.items()):
                warnings += _mixture(name, memberships)
                self._add_host(name, memberships)
        except ElbError as error:
            raise AnsibleParserError(redact(with_target(str(error), target), secrets)) from None
        finally:
            for warning in map(str, warnings):
                self.display.warning(with_target(warning, target))

    def _members(
        self, path: str, settings: Settings, may_use_cache: bool, warnings: list[Problem], secrets: set[str]
    ) -> list[dict[str, Any]]:
        filters = self._file.options["loadbalancers"] or [], self._file.options["pools"] or []
        # The same file means another target when the environment differs.
        selection = repr((settings.identity, settings.api_version, filters)).encode(errors="replace")
        key = f"{self.get_cache_key(path)}_{hashlib.sha256(selection).hexdigest()[:16]}"
        if self.get_option("cache") and may_use_cache and self._cache.get(key) is not None:
            return list(self._cache[key])
        with connect(settings, warnings, secrets) as catalog:
            members = read_memberships(catalog, *filters)
        if self.get_option("cache"):
            self._cache[key] = members
        return members

    def _host_name(self, member: Mapping[str, Any]) -> str:
        for index, expression in enumerate(self._file.hostnames):
            with _blamed_on(f"hostnames[{index}]"):
                name = self._compose(expression, _as_text(member))
            if name:
                return re.sub(r"[^\w.:-]", "_", str(name))
        return str(member["address"])

    def _add_host(self, name: str, members: list[dict[str, Any]]) -> None:
        states = {member["health"] or "UNKNOWN" for member in members}
        variables: dict[str, Any] = {
            "elb_loadbalancers": sorted({owner for member in members for owner in member["loadbalancers"]}),
            "elb_pools": sorted({member["pool"] for member in members}),
            "elb_health": next((state for state in WORST_FIRST if state in states), "UNKNOWN"),
            "elb_server_id": next(filter(None, (member["instance_id"] for member in members)), None),
            "elb_members": members,
        }
        groups = [
            *(f"elb_loadbalancer_{owner}" for owner in variables["elb_loadbalancers"]),
            *(f"elb_pool_{pool}" for pool in variables["elb_pools"]),
            f"elb_health_{variables['elb_health'].lower()}",
        ]
        for group in groups:
            self.inventory.add_host(name, self.inventory.add_group(re.sub(r"\W", "_", group)))
        if name != members[0]["address"]:
            variables["ansible_host"] = members[0]["address"]
        variables = _as_text(variables)
        for key, value in variables.items():
            self.inventory.set_variable(name, key, value)
        strict = self.get_option("strict")
        for option, construct in (
            ("compose", self._set_composite_vars),
            ("groups", self._add_host_to_composed_groups),
            ("keyed_groups", self._add_host_to_keyed_groups),
        ):
            with _blamed_on(option):
                construct(self.get_option(option), variables, name, strict)


@contextlib.contextmanager
def _blamed_on(option: str) -> Iterator[None]:
    """Name the option, whatever Ansible or Jinja raises for what the user wrote in it."""
    try:
        yield
    except Exception as error:
        advice = "its names and expressions must be text, so quote numbers"
        raise InvalidInput([f"{option}: cannot be evaluated ({error}); {advice}"]) from None


def _as_text(variables: Mapping[str, Any]) -> Any:
    return wrap_var(dict(variables)) if TEMPLATES_BY_DEFAULT else dict(variables)


def _mixture(name: str, members: list[dict[str, Any]]) -> list[str]:
    """Return a warning if one host may stand for several machines."""
    addresses = sorted({member["address"] for member in members})
    vpcs = sorted({member["vpc_id"] for member in members if member["vpc_id"]})
    if len(addresses) == 1 and len(vpcs) <= 1:
        return []
    cause = f"has the addresses {', '.join(addresses)}" if addresses[1:] else f"is in the VPCs {', '.join(vpcs)}"
    return [
        f"The host {name} {cause}, so it may stand for several machines. "
        "Tell them apart with hostnames, such as [\"address ~ '_' ~ vpc_id\"], or list fewer loadbalancers."
    ]
