"""A test's own access to one project: unlogged, and past every fault."""

from __future__ import annotations

import copy
import ipaddress
import json
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from . import health
from .cloud import PARENTS, Call, HealthScript
from .messages import Json, to_json
from .region import Region
from .resources.policies import LOWEST_PRIORITY, POLICIES
from .resources.pools import POOLS
from .resources.registry import RESOURCES
from .store import BY_AGE
from .switches import Switches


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
        """The only resource with that name, or with that id."""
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

    def _call(self) -> Call:
        return Call(self._cloud, console=True)

    def _views(self, kind: str, records: list[Json]) -> list[Json]:
        call, resource = self._call(), RESOURCES[kind]
        view = POLICIES.view_with_rules if resource is POLICIES else resource.view
        parent_keys = [f"{PARENTS[kind]}_id"] if kind in PARENTS else []
        views = [{**view(call, record), **{key: record[key] for key in parent_keys}} for record in records]
        return list(json.loads(to_json(views)))
