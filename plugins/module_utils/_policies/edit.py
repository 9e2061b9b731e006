# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What has to happen to one forwarding policy, whether it is a task of its own or a row of a table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .._engine.comparison import Delta, compare, deletion, described, label_of
from .._engine.huawei_only import warn_about_huawei_only
from .._engine.plan import Change, Create, Update, Write
from .._errors import Clash, InvalidInput, refuse
from .._http.hints import Hint
from .._placeholders import UNKNOWN
from .._resources.l7policy import (
    POLICY,
    TO_LISTENER,
    foreign_fields,
    is_broken,
    pool_weights,
)
from .._resources.l7rule import RULES, rules_signature
from .._schema.field import OBJECTIONS, RESTATED, Record
from .._schema.values import is_set, overlay, same
from .._tasks.references import resolve_references
from .checks import action_faults, cautions, hidden_part_faults, listener_faults
from .parent_listener import Frontend
from .procedures import Replace, with_their_rules
from .rule_writes import Signatures, rule_writes
from .target import POOL_LIST, spell_target, with_one_target

POOL_IN_USE_HINT = Hint(
    "a target pool cannot be a listener's default pool, nor serve the policies of another listener.", (400, 409)
)
SHARED_REDIRECT_HINT = Hint("on a shared load balancer, some clouds take this action only with api_version v2 or v2.0.")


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
    def claim(self) -> frozenset[Any] | None:
        """Return the signature that the policy newly takes, which no other may hold by then."""
        return (signature_of(self.delta.after) if self.sets_rules else None) or None

    @cached_property
    def change(self) -> Change:
        return self.delta.change()

    def writes(self, taken: Signatures, known: Iterable[str], rules_now: list[Record] | None = None) -> list[Write]:
        """Return the writes. ``taken`` are the other policies' rules, and ``known`` the ids of its namesakes."""
        delta, after = self.delta, self.delta.after
        if delta.before is None:
            new = Create(
                "l7policy",
                after["id"],
                delta.body,
                self.change,
                self._identity(after),
                frozenset(known),
                hints=delta.hints,
                via=with_their_rules,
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
        update = Update(
            "l7policy", after["id"], body, self.change, hints=delta.hints, unverifiable=delta.is_unverifiable
        )
        return [*([update] if body else []), *rule_calls]

    def _identity(self, policy: Record) -> dict[str, str]:
        return {"listener_id": self.frontend.id, "name": label_of(policy)}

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
    if twin["action"] == TO_LISTENER:
        return f"{edit.at}action: the {holder} already redirects all requests of the listener"
    return f"{edit.at}rules: are the same as those of the {holder}; the cloud would leave the policy in ERROR for good"


def signature_of(policy: Record) -> frozenset[Any]:
    """Return what no two policies of a listener may share. Empty if the policy collides with none."""
    return frozenset([TO_LISTENER]) if policy["action"] == TO_LISTENER else rules_signature(policy["rules"])


def edit_policy(frontend: Frontend, live: Record | None, options: Record, replace: bool, at: str = "") -> Edit:
    """Compare a live policy, with its rules in full, to the wanted one."""
    wanted = {
        **resolve_references(frontend.catalog, POLICY, options, frontend.loadbalancer, at),
        "listener_id": frontend.id,
    }
    replaces = None
    if live and (wanted.get("action", live["action"]) != live["action"] or is_broken(live)):
        if not replace:
            raise InvalidInput([at + _needs_replacing(live, wanted)])
        wanted, replaces, live = _carried_over(frontend, live, wanted), live, None
    if live:
        refuse([at + fault for fault in hidden_part_faults(frontend, live, wanted)])
    gave_list = bool(wanted.get(POOL_LIST.name))
    delta = compare(POLICY, live, with_one_target(wanted, live, at), frontend.catalog.version, at)
    if delta.differs:
        spell_target(frontend, delta, gave_list)
        delta.note((*action_faults(frontend, delta), *listener_faults(frontend, delta)), at)
        delta.warnings += cautions(frontend, delta, at)
        warn_about_huawei_only(frontend.catalog, delta, at)
        delta.hints += _hints(frontend, delta)
    if live is None or "rules" in delta.changed:
        delta.after["rules"] = [{**_new_rule(rule), **rule} for rule in delta.after["rules"]]
    return Edit(frontend, delta, at, replaces)


def _hints(frontend: Frontend, delta: Delta) -> Iterator[Hint]:
    if any(isinstance(warning, Clash) for warning in delta.warnings):
        yield POOL_IN_USE_HINT
    # A listener with advanced forwarding is on a dedicated load balancer. Asking for the kind would cost a request.
    if "redirect_listener_id" in delta.body and frontend.catalog.version == "v3" and not frontend.advanced:
        yield SHARED_REDIRECT_HINT


def _new_rule(rule: Record) -> Record:
    return {"id": UNKNOWN, **rule["conditions"][0], "provisioning_status": "ACTIVE"}


def _needs_replacing(live: Record, wanted: Record) -> str:
    advice = "set replace: true to delete it and create it again"
    if is_broken(live):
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
        state[name] = value if name in (OBJECTIONS, RESTATED) else overlay(POLICY.field(name), state.get(name), value)
    return state
