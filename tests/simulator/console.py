"""A test's own access to one project: unlogged, and past every fault."""

from __future__ import annotations

import copy
import ipaddress
import json
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from . import ecs, health, vpc
from .account import Subnet, Vpc, new_id
from .cloud import PARENTS, Call, HealthScript
from .messages import Json, to_json
from .permissions import DEFAULT_ENTERPRISE_PROJECT
from .region import Region
from .resources.access_control import admits
from .resources.policies import LOWEST_PRIORITY, POLICIES
from .resources.pools import POOLS
from .resources.publicips import PUBLICIPS, instance_of
from .resources.registry import RESOURCES
from .store import BY_AGE
from .switches import Switches
from .tags import as_list


def _canonical(address: str) -> str:
    return str(ipaddress.ip_address(address))


class Console:
    def __init__(self, region: Region, project_id: str) -> None:
        self._region = region
        self._cloud = region.projects[project_id]
        self.account = self._cloud.account
        self.clock = region.clock

    @cached_property
    def second_project(self) -> Console:
        """The project `{region}_test` of the same account."""
        return Console(self._region, list(self.account.domain.projects)[1])

    @property
    def switches(self) -> Switches:
        return self._cloud.switches

    def all(self, kind: str) -> list[Json]:
        with self._region.lock:
            return self._views(kind, sorted(self._cloud.store.records[kind].values(), key=BY_AGE))

    def one(self, kind: str, name: str) -> Json:
        """The only resource with that name (an EIP's is its alias), or with that id."""
        store = self._cloud.store
        with self._region.lock:
            found = [store.records[kind][name]] if name in store.records[kind] else store.find(kind, "name", name)
            if len(found) != 1:
                raise LookupError(f"{len(found)} resources of kind {kind} are named {name!r}")
            return self._views(kind, found)[0]

    def snapshot(self) -> dict[str, dict[str, Json]]:
        """Everything stored, by kind and id. Only a write changes it."""
        with self._region.lock:
            return {
                kind: {
                    record_id: {name: copy.deepcopy(record[name]) for name in record if not name.startswith("_")}
                    for record_id, record in records.items()
                }
                for kind, records in self._cloud.store.records.items()
                if kind in RESOURCES
            }

    def counts(self) -> dict[str, int]:
        """How many there are of each ELB kind that has any. EIPs are not ELB's, and no project starts without."""
        return {kind: len(records) for kind, records in self.snapshot().items() if records and kind != "publicip"}

    def seed(self, kind: str, parent_id: str | None = None, **fields: Any) -> Json:
        resource, store = RESOURCES[kind], self._cloud.store
        with self._region.lock, store.transaction():
            if parent_id and not resource.path_parent:
                on_listener = parent_id in store.records["listener"]
                fields[f"{PARENTS.get(kind, 'listener' if on_listener else 'loadbalancer')}_id"] = parent_id
            return self._views(kind, [resource.create(self._call(), fields, parent_id)])[0]

    def change(self, kind: str, record_id: str, /, **fields: Any) -> Json:
        call = self._call()
        with self._region.lock, call.store.transaction():
            return self._views(kind, [RESOURCES[kind].update(call, call.get(kind, record_id), fields)])[0]

    def remove(self, kind: str, record_id: str) -> None:
        """Delete a resource with its own children. One that something else uses is refused."""
        call = self._call()
        with self._region.lock, call.store.transaction():
            RESOURCES[kind].delete(call, call.get(kind, record_id), cascade=True)

    def force(self, kind: str, record_id: str, /, **fields: Any) -> None:
        """Overwrite stored fields without any check."""
        store = self._cloud.store
        with self._region.lock, store.transaction():
            store.patch(kind, record_id, copy.deepcopy(fields))
            if kind == "l7policy" and "priority" in fields:
                self._cloud.priority_ceilings[store.records[kind][record_id]["listener_id"]] = LOWEST_PRIORITY

    def share_pool(self, pool_id: str, loadbalancer_id: str) -> None:
        """Make a pool belong to one more load balancer."""
        call = self._call()
        with self._region.lock, call.store.transaction():
            POOLS.share(call, call.get("pool", pool_id), call.get("loadbalancer", loadbalancer_id))

    def bind(self, publicip_id: str, loadbalancer_id: str) -> None:
        """Bind a free EIP to a load balancer of either kind, at once."""
        call = self._call()
        with self._region.lock, call.store.transaction():
            instance = instance_of(call.get("loadbalancer", loadbalancer_id))
            PUBLICIPS.bind(call, call.get("publicip", publicip_id), *instance)

    def unbind(self, publicip_id: str) -> None:
        call = self._call()
        with self._region.lock, call.store.transaction():
            PUBLICIPS.unbind(call, call.get("publicip", publicip_id))

    def set_tags(self, kind: str, record_id: str, tags: dict[str, str]) -> None:
        """Replace all tags of a load balancer or listener, unchecked."""
        if kind not in ("loadbalancer", "listener"):
            raise ValueError(f"a {kind} has no tags")
        self.force(kind, record_id, tags=as_list(tags))

    def admits(self, listener_id: str, address: str) -> bool:
        """Whether the listener's access control lets a new connection from that address in."""
        call = self._call()
        with self._region.lock:
            return admits(call, call.get("listener", listener_id), ipaddress.ip_address(address))

    def set_quota(self, key: str, limit: int) -> None:
        """Set a limit of this project; -1 lifts it."""
        if key not in self._cloud.quotas:
            raise ValueError(f"unknown quota {key!r}; choose one of {list(self._cloud.quotas)}")
        with self._region.lock:
            self._cloud.quotas[key] = limit

    def add_vpc(self, name: str, cidr: str, enterprise_project_id: str | None = None) -> Json:
        made = Vpc(new_id(), name, ipaddress.IPv4Network(cidr), self._enterprise_project(enterprise_project_id))
        with self._region.lock:
            self.account.vpcs.append(made)
        return vpc.vpc_view(made)

    def add_subnet(self, name: str, cidr: str, vpc_id: str | None = None) -> Json:
        made = Subnet(name, vpc_id or self.account.vpc_id, new_id(), new_id(), ipaddress.IPv4Network(cidr))
        with self._region.lock:
            self._call().subnets_of(made.vpc_id)  # refuses an unknown VPC
            self.account.subnets.append(made)
        return vpc.subnet_view(made)

    def add_server(
        self, name: str, address: str, subnet: str = "main", enterprise_project_id: str | None = None
    ) -> Json:
        """`subnet` is either id, or a name, which means the oldest subnet of that name."""
        account, server_id = self.account, new_id()
        with self._region.lock:
            found = [item for item in account.subnets if subnet in (item.name, item.network_id, item.subnet_id)]
            if not found:
                raise LookupError(f"there is no subnet {subnet!r}")
            if ipaddress.IPv4Address(address) not in found[0].cidr or account.server_at(found[0].vpc_id, address):
                raise ValueError(f"{address} is not a free address of {found[0].cidr}")
            account.server_enterprise_projects[server_id] = self._enterprise_project(enterprise_project_id)
            account.servers[server_id] = name
            account.add_port(server_id, found[0], address, primary=True)
            return ecs.server_view(self._call(), server_id)

    def script_health(self, address: str, statuses: Iterable[str], reason: str | Json = "CONNECT_TIMEOUT") -> None:
        if isinstance(reason, str):
            reason = health.reason_for(reason)
        with self._region.lock:
            self._cloud.health[_canonical(address)] = HealthScript(list(statuses), reason)

    def kill(self, address: str, after: float = 0.0) -> None:
        """The server behind an address dies in `after` seconds. Each monitor needs its own time to notice."""
        with self._region.lock:
            health.schedule(self._cloud, _canonical(address), after, alive=False)

    def revive(self, address: str, after: float = 0.0) -> None:
        with self._region.lock:
            health.schedule(self._cloud, _canonical(address), after, alive=True)

    def is_alive(self, address: str) -> bool:
        """The truth, whatever the monitors say."""
        with self._region.lock:
            return health.alive_at(self._cloud.lives.get(_canonical(address), ()), self.clock.now())

    def expire_tokens(self) -> None:
        """End every token and agency key issued so far, in all accounts; the token in `info` too."""
        with self._region.lock:
            self._region.credentials.end_sessions()

    def temporary_keys(self) -> dict[str, str]:
        with self._region.lock:
            access_key, keys = self._region.credentials.issue_keys(self.account.domain, temporary=True)
        return {"access_key": access_key, "secret_key": keys.secret_key, "security_token": str(keys.security_token)}

    def _require_enterprise_projects(self) -> None:
        if self._region.profile == "otc":
            raise ValueError("the otc profile has no enterprise projects")

    def _enterprise_project(self, enterprise_project_id: str | None) -> str:
        if enterprise_project_id is None:
            return DEFAULT_ENTERPRISE_PROJECT
        self._require_enterprise_projects()
        return enterprise_project_id

    def _call(self) -> Call:
        return Call(self._cloud, console=True)

    def _views(self, kind: str, records: list[Json]) -> list[Json]:
        call, resource = self._call(), RESOURCES[kind]
        view = POLICIES.view_with_rules if resource is POLICIES else resource.view
        parent_keys = [f"{PARENTS[kind]}_id"] if kind in PARENTS else []
        views = [{**view(call, record), **{key: record[key] for key in parent_keys}} for record in records]
        return list(json.loads(to_json(views)))
