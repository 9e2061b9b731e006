# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What has to happen to one forwarding policy, whether it is a task of its own or a row of a table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .._engine.catalog import Catalog, ids_of
from .._engine.delta import Delta, compare, deletion, described, label_of
from .._engine.plan import UNKNOWN, Change, Create, Replace, Update, Write
from .._errors import InvalidInput
from .._resources.l7actions import POOLS_EXTEND, REDIRECT_URL, redirect_loop
from .._resources.l7policy import (
    FIELDS_BY_ACTION,
    POLICY,
    TO_LISTENER,
    TO_POOL,
    advanced_parts,
    foreign_fields,
    pool_weights,
)
from .._resources.l7rule import RULES, rules_signature
from .._resources.listener import HTTPS, LAYER_7
from .._resources.pool import listener_mismatch
from .._schema.field import Record
from .._schema.values import is_set, overlay, same
from .references import resolve_references
from .rule_writes import Signatures, rule_writes

POOL_LIST = POLICY.field("redirect_pools_config")
HINTS = {
    TO_POOL: "a target pool cannot be a listener's default pool, nor serve the policies of another listener.",
    TO_LISTENER: "on a shared load balancer, some clouds take this action only with api_version v2 or v2.0.",
}


class Frontend:
    """The listener that policies belong to. It is read only when a plan needs more than its id."""

    def __init__(self, catalog: Catalog, listener_id: str, loadbalancer: str = "") -> None:
        self.catalog = catalog
        self.id = listener_id
        self._loadbalancer = loadbalancer

    @property
    def record(self) -> Record | None:
        """Return the listener, or None if it does not exist yet."""
        return self.catalog.get("listener", self.id)

    @property
    def loadbalancer(self) -> str:
        return self._loadbalancer or next(iter(ids_of(self.record["loadbalancers"] if self.record else ())), "")

    @property
    def advanced(self) -> bool | None:
        """Tell whether it has advanced forwarding; None if that is not known yet."""
        if self.catalog.version != "v3":
            return False
        return bool(self.record["enhance_l7policy_enable"]) if self.record else None

    def policies(self) -> list[Record]:
        return self.catalog.search("l7policy", listener_id=self.id)

    def name_of(self, kind: str, resource_id: str) -> str:
        is_own = kind == "listener" and resource_id == self.id
        return self.catalog.name_of(kind, resource_id, "" if is_own else self.loadbalancer)

    def result(self, policy: Record) -> Record:
        """Return a policy as modules return it: with names beside the ids, and both forms of its target."""
        targets = [{"pool": self.name_of("pool", item["pool_id"]), **item} for item in pool_weights(policy)]
        only = targets[0] if len(targets) == 1 else {}
        redirect = policy["redirect_listener_id"]
        return {
            **policy,
            "listener": self.name_of("listener", self.id),
            "redirect_pool": only.get("pool"),
            "redirect_pool_id": only.get("pool_id"),
            "redirect_pools_config": sorted(targets, key=lambda item: str(item["pool"])),
            "redirect_listener": redirect and self.name_of("listener", redirect),
        }


@dataclass
class Edit:
    """``replaces`` is the live policy that has to go to make way for a new one."""

    frontend: Frontend
    delta: Delta
    at: str
    replaces: Record | None = None

    @property
    def live(self) -> Record | None:
        return self.delta.before or self.replaces

    @property
    def sets_rules(self) -> bool:
        return self.delta.before is None or "rules" in self.delta.changed

    @cached_property
    def change(self) -> Change:
        return self.delta.change()

    def writes(self, taken: Signatures, known: Iterable[str], rules_now: list[Record] | None = None) -> list[Write]:
        """Return the writes. ``taken`` are the other policies' rules, and ``known`` the ids of its namesakes."""
        delta, after = self.delta, self.delta.after
        hint = self._hint()
        if delta.before is None:
            new = Create(
                "l7policy", after["id"], delta.body, self.change, self._identity(after), frozenset(known), hint=hint
            )
            return [Replace(deletion("l7policy", self.replaces), new, self._restoration(new)) if self.replaces else new]
        body = dict(delta.body)
        rule_calls: list[Write] = []
        # What an empty list does in a v3 update is not documented.
        if "rules" in body and (self.frontend.catalog.version != "v3" or not body["rules"]):
            del body["rules"]
            rule_calls = rule_writes(
                after["id"], rules_now or delta.before["rules"], after["rules"], taken, self.change
            )
        return [*([Update("l7policy", after["id"], body, self.change, hint=hint)] if body else []), *rule_calls]

    def _identity(self, policy: Record) -> dict[str, str]:
        return {"listener_id": self.frontend.id, "name": label_of(policy)}

    def _hint(self) -> str:
        action = self.delta.after["action"]
        return HINTS.get(action, "") if self.delta.body.keys() & set(FIELDS_BY_ACTION.get(action, ())[:2]) else ""

    def _restoration(self, new: Create) -> Create:
        old = self.replaces or {}
        delta = compare(POLICY, None, _restatement(self.frontend, old), self.frontend.catalog.version, self.at, "old ")
        return Create("l7policy", delta.after["id"], delta.body, delta.change(), self._identity(old), new.known)


def has_same_rules(live: Record, wanted: Record) -> bool:
    """Tell whether a policy that has no usable name is the wanted one: no two have the same rules."""
    rules = overlay(RULES, live["rules"], wanted.get("rules", []))
    return same(RULES, rules, live["rules"]) and (bool(rules) or live["action"] == wanted.get("action"))


def twin_fault(edit: Edit, twin: Record) -> str:
    holder = described("l7policy", twin)
    return f"{edit.at}rules: are the same as those of the {holder}; the cloud would leave the policy in ERROR for good"


def signature_of(policy: Record) -> frozenset[Any]:
    return rules_signature(policy["rules"])


def edit_policy(frontend: Frontend, live: Record | None, options: Record, replace: bool, at: str = "") -> Edit:
    """Compare a live policy, with its rules in full, to the wanted one."""
    wanted = {
        **resolve_references(frontend.catalog, POLICY, options, frontend.loadbalancer, at),
        "listener_id": frontend.id,
    }
    replaces = None
    if live and (wanted.get("action", live["action"]) != live["action"] or _is_broken(live)):
        if not replace:
            raise InvalidInput([at + _needs_replacing(live, wanted)])
        wanted, replaces, live = _carried_over(frontend, live, wanted), live, None
    gave_list = bool(wanted.get(POOL_LIST.name))
    delta = compare(POLICY, live, _with_one_target(wanted, live, at), frontend.catalog.version, at)
    if delta.differs:
        _spell_target(frontend, delta, gave_list)
        delta.faults += [at + fault for fault in (*_action_faults(frontend, delta), *_listener_faults(frontend, delta))]
        delta.warnings += _cautions(frontend, delta, at)
    if live is None or "rules" in delta.changed:
        delta.after["rules"] = [{**_new_rule(rule), **rule} for rule in delta.after["rules"]]
    return Edit(frontend, delta, at, replaces)


def _new_rule(rule: Record) -> Record:
    return {"id": UNKNOWN, **rule["conditions"][0], "provisioning_status": "ACTIVE"}


def _is_broken(policy: Record) -> bool:
    return any(item["provisioning_status"] == "ERROR" for item in (policy, *policy["rules"]))


def _needs_replacing(live: Record, wanted: Record) -> str:
    advice = "set replace: true to delete it and create it again"
    if _is_broken(live):
        return f"state: the {described('l7policy', live)} is in ERROR and serves nothing, which never passes; {advice}"
    policy = described("l7policy", live)
    return f"action: cannot be changed from {live['action']} to {wanted['action']} on the {policy}; {advice}"


def _restatement(frontend: Frontend, policy: Record) -> Record:
    """Return the wanted state that would create a live policy again."""
    state = {field.name: policy[field.name] for field in POLICY.fields if is_set(field, policy.get(field.name))}
    if not frontend.advanced:
        state.pop("priority", None)
        if state.pop(POOL_LIST.name, None):
            state["redirect_pool_id"] = pool_weights(policy)[0]["pool_id"]
    return state


def _carried_over(frontend: Frontend, live: Record, wanted: Record) -> Record:
    """Return the replacement's state: what the task omits stays, as far as the new action allows."""
    action = wanted.get("action") or live["action"]
    dropped = foreign_fields(action)
    if action != live["action"] and TO_LISTENER in (action, live["action"]):
        dropped.append("priority")
    if wanted.get("redirect_pool_id") or wanted.get(POOL_LIST.name):
        dropped += ["redirect_pool_id", POOL_LIST.name]
    state = {name: value for name, value in _restatement(frontend, live).items() if name not in dropped}
    for name, value in wanted.items():
        state[name] = overlay(POLICY.field(name), state.get(name), value)
    return state


def _with_one_target(wanted: Record, live: Record | None, at: str) -> Record:
    """Return ``wanted`` with its pools in the form that a state has: one plain pool, or else a list."""
    now = pool_weights(live) if live else []
    pool_id, listed = wanted.get("redirect_pool_id"), wanted.get(POOL_LIST.name)
    if listed:
        targets = overlay(POOL_LIST, now, listed)
    elif pool_id:
        already = len(now) == 1 and now[0]["pool_id"] == pool_id and now[0]["weight"]
        targets = now if already else [{"pool_id": pool_id, "weight": 1}]
    elif listed is not None and len(now) > 1:
        raise InvalidInput(
            [f"{at}redirect_pools_config: cannot be emptied unless redirect_pool names the pool to keep"]
        )
    else:
        return {name: value for name, value in wanted.items() if name != POOL_LIST.name}
    if len(targets) == 1 and targets[0]["weight"] == 1:
        return {**wanted, "redirect_pool_id": targets[0]["pool_id"], POOL_LIST.name: []}
    return {**wanted, "redirect_pool_id": None, POOL_LIST.name: targets}


def _spell_target(frontend: Frontend, delta: Delta, gave_list: bool) -> None:
    if not delta.body.keys() & {"redirect_pool_id", POOL_LIST.name}:
        return
    delta.body.pop("redirect_pool_id", None)
    delta.body.pop(POOL_LIST.name, None)
    if delta.after["redirect_pool_id"]:
        delta.body["redirect_pool_id"] = delta.after["redirect_pool_id"]
    # A stored list would win over the single pool, so it is replaced too.
    if delta.after[POOL_LIST.name] or (frontend.advanced and (gave_list or delta.after["_has_pool_list"])):
        delta.body[POOL_LIST.name] = pool_weights(delta.after)


def _action_faults(frontend: Frontend, delta: Delta) -> Iterator[str]:
    after, action = delta.after, delta.after["action"]
    if action not in FIELDS_BY_ACTION:
        return
    needed = POLICY.field(FIELDS_BY_ACTION[action][0])
    if not (is_set(needed, after[needed.name]) or (action == TO_POOL and pool_weights(after))):
        yield f"{needed.label}: is required with action {action}"
    elif REDIRECT_URL.name in delta.changed and redirect_loop(after[REDIRECT_URL.name], frontend.record):
        yield f"{REDIRECT_URL.name}: {redirect_loop(after[REDIRECT_URL.name], frontend.record)}"


def _listener_faults(frontend: Frontend, delta: Delta) -> Iterator[str]:
    listener, after, catalog = frontend.record, delta.after, frontend.catalog
    if not listener:
        return
    name, protocol = listener["name"] or listener["id"], listener["protocol"]
    if protocol not in LAYER_7:
        yield f"listener: {name!r} is a {protocol} listener; policies need HTTP or HTTPS"
        return
    changed = {field: after[field] for field in delta.changed}
    for path, what in advanced_parts(changed) if not frontend.advanced and catalog.version == "v3" else ():
        yield f"{path}: {what} needs advanced forwarding (enhance_l7policy_enable), which the listener {name!r} lacks"
    if changed.get("action") == TO_LISTENER and protocol != "HTTP":
        yield f"action: {TO_LISTENER} needs an HTTP listener; {name!r} is {protocol}"
    target = catalog.get("listener", changed.get("redirect_listener_id"))
    if target and target["protocol"] not in HTTPS:
        yield f"redirect_listener: must be an HTTPS listener; {target['name']!r} is {target['protocol']}"
    old_pools = [item["pool_id"] for item in pool_weights(delta.before or {})]
    for pool in [
        catalog.get("pool", item["pool_id"]) for item in pool_weights(after) if item["pool_id"] not in old_pools
    ]:
        if pool and listener_mismatch(listener, pool):
            option = "redirect_pool" if after["redirect_pool_id"] else POOL_LIST.name
            yield f"{option}: {listener_mismatch(listener, pool)}"
    for config in (POOLS_EXTEND.name, "fixed_response_config") if protocol == "QUIC" else ():
        if ((changed.get(config) or {}).get("traffic_limit_config") or {}).get("per_source_ip_qps"):
            yield f"{config}.traffic_limit_config.per_source_ip_qps: cannot be used on a QUIC listener"


def _cautions(frontend: Frontend, delta: Delta, at: str) -> Iterator[str]:
    default = (frontend.record or {}).get("default_pool_id")
    retargets = delta.body.keys() & {"redirect_pool_id", POOL_LIST.name}
    if retargets and default in [item["pool_id"] for item in pool_weights(delta.after)]:
        name = frontend.name_of("pool", str(default))
        yield f"{at}redirect_pool: {name!r} is the listener's default pool, which the cloud may refuse."
    extend = delta.body.get(POOLS_EXTEND.name) or {}
    if (
        is_set(POOLS_EXTEND, {"rewrite_url_config": extend.get("rewrite_url_config")})
        and "rewrite_url_enable" not in extend
    ):
        yield f"{at}{POOLS_EXTEND.name}.rewrite_url_config has no effect until rewrite_url_enable is set."
