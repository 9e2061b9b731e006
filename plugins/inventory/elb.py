# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Pool members as inventory hosts.

A "membership" is a dict for one member of one pool. A host that is in several pools has several memberships.
The "target" is the account, project and region that are read.
"""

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
import functools
import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from ansible.errors import AnsibleParserError
from ansible.plugins.inventory import BaseInventoryPlugin, Cacheable, Constructable

from ..module_utils._errors import ElbError, InvalidInput
from ..module_utils._http.answers import redact
from ..module_utils._http.settings import Settings, load_settings
from ..module_utils._problems import Code, Problem
from ..module_utils._resources.member import WORST_FIRST
from ..module_utils._run.execute import connect, with_target
from ..module_utils._schema.field import Record
from ..plugin_utils._ansible_internals import decrypt_vault, never_templated
from ..plugin_utils._clouds_yaml import with_cloud
from ..plugin_utils._inventory_file import InventoryFile
from ..plugin_utils._memberships import read_memberships


class InventoryModule(BaseInventoryPlugin, Constructable, Cacheable):
    NAME = "elbkit.cloud.elb"
    inventory: Any
    _file: InventoryFile

    def verify_file(self, path: str) -> bool:
        return bool(super().verify_file(path)) and path.endswith(("elb.yml", "elb.yaml"))

    def set_options(self, task_keys: Any = None, var_options: Any = None, direct: Any = None) -> None:
        if direct:
            # Ansible would convert our options before they are templated, and ignore the keys that it does not know.
            self._file = InventoryFile(direct, self.templar)
            direct = self._file.ansible_options
        super().set_options(task_keys=task_keys, var_options=var_options, direct=direct)

    def parse(self, inventory: Any, loader: Any, path: str, cache: bool = True) -> None:
        super().parse(inventory, loader, path, cache)
        warnings: list[Problem] = []
        secrets: set[str] = set()
        target = ""
        try:
            self._read_config_data(path)
            warnings += self._file.warnings
            decrypt = functools.partial(decrypt_vault, loader)
            options = with_cloud(self._file.options, os.environ, os.path.dirname(path), decrypt, warnings)
            settings = load_settings(options, os.environ, warnings)
            target = settings.describe()
            self.display.v(target)
            memberships_by_host = defaultdict(list)
            for membership in self._memberships(path, settings, cache, warnings, secrets):
                memberships_by_host[self._host_name(membership)].append(membership)
            for name, memberships in sorted(memberships_by_host.items()):
                warnings += _ambiguous_host_warnings(name, memberships)
                self._add_host(name, memberships)
        except ElbError as error:
            raise AnsibleParserError(redact(with_target(error, target), secrets)) from None
        finally:
            for warning in warnings:
                self.display.warning(with_target(warning, target))

    def _memberships(
        self, path: str, settings: Settings, may_use_cache: bool, warnings: list[Problem], secrets: set[str]
    ) -> list[Record]:
        """Return the memberships from Ansible's inventory cache, or else from the cloud."""
        loadbalancers = self._file.options["loadbalancers"] or []
        pools = self._file.options["pools"] or []
        # The path is not enough as a key, because the same file means another target when the environment differs.
        selection = repr((settings.identity, settings.api_version, (loadbalancers, pools))).encode(errors="replace")
        key = f"{self.get_cache_key(path)}_{hashlib.sha256(selection).hexdigest()[:16]}"
        if self.get_option("cache") and may_use_cache and self._cache.get(key) is not None:
            return list(self._cache[key])
        with connect(settings, warnings, secrets) as catalog:
            memberships = read_memberships(catalog, loadbalancers, pools)
        if self.get_option("cache"):
            self._cache[key] = memberships
        return memberships

    def _host_name(self, membership: Record) -> str:
        for index, expression in enumerate(self._file.hostnames):
            variables = never_templated(membership)
            with _errors_of_option(f"hostnames[{index}]"):
                name = self._compose(expression, variables)
            if name:
                return re.sub(r"[^\w.:-]", "_", str(name))
        return str(membership["address"])

    def _add_host(self, name: str, memberships: list[Record]) -> None:
        variables = _host_variables(name, memberships)
        for group in _group_names(variables):
            self.inventory.add_host(name, self.inventory.add_group(group))
        variables = never_templated(variables)
        for key, value in variables.items():
            self.inventory.set_variable(name, key, value)
        strict = self.get_option("strict")
        for option, construct in (
            ("compose", self._set_composite_vars),
            ("groups", self._add_host_to_composed_groups),
            ("keyed_groups", self._add_host_to_keyed_groups),
        ):
            with _errors_of_option(option):
                construct(self.get_option(option), variables, name, strict)


def _host_variables(name: str, memberships: list[Record]) -> dict[str, Any]:
    loadbalancers: set[str] = set()
    for membership in memberships:
        loadbalancers.update(membership["loadbalancers"])
    server_ids = [membership["instance_id"] for membership in memberships if membership["instance_id"]]
    variables = {
        "elb_loadbalancers": sorted(loadbalancers),
        "elb_pools": sorted({membership["pool"] for membership in memberships}),
        "elb_health": _worst_health(memberships),
        "elb_server_id": server_ids[0] if server_ids else None,
        "elb_members": memberships,
    }
    address = memberships[0]["address"]
    if name != address:
        variables["ansible_host"] = address
    return variables


def _worst_health(memberships: list[Record]) -> str:
    statuses = {membership["health"] or "UNKNOWN" for membership in memberships}
    for status in WORST_FIRST:
        if status in statuses:
            return status
    return "UNKNOWN"


def _group_names(variables: Mapping[str, Any]) -> list[str]:
    """Return the groups that a host with these variables is always in."""
    names = [
        *(f"elb_loadbalancer_{loadbalancer}" for loadbalancer in variables["elb_loadbalancers"]),
        *(f"elb_pool_{pool}" for pool in variables["elb_pools"]),
        f"elb_health_{variables['elb_health'].lower()}",
    ]
    return [re.sub(r"\W", "_", name) for name in names]


@contextlib.contextmanager
def _errors_of_option(option: str) -> Iterator[None]:
    """Report anything that Ansible or Jinja raises for the user's expressions as an error of this option."""
    try:
        yield
    except Exception as error:
        text = (
            f"This option cannot be evaluated ({error}). "
            "Its names and expressions must be text, so put numbers in quotes."
        )
        raise InvalidInput(Problem(Code.INVALID_VALUE, option, text)) from None


def _ambiguous_host_warnings(name: str, memberships: list[Record]) -> list[Problem]:
    """Return a warning if the memberships of one host may belong to several machines."""
    addresses = sorted({membership["address"] for membership in memberships})
    vpc_ids = sorted({membership["vpc_id"] for membership in memberships if membership["vpc_id"]})
    if len(addresses) > 1:
        cause = f"has the addresses {', '.join(addresses)}"
        named_ids = []
    elif len(vpc_ids) > 1:
        cause = f"is in the VPCs {', '.join(vpc_ids)}"
        named_ids = vpc_ids
    else:
        return []
    text = (
        f"The host {name} {cause}, so it may be several machines. "
        "Give each machine its own name with hostnames, such as [\"address ~ '_' ~ vpc_id\"], "
        "or list fewer loadbalancers."
    )
    return [Problem(Code.AMBIGUOUS, "", text, tuple(named_ids))]
