# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What has to happen to one forwarding policy, whether it is a task of its own or a row of a table."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .._engine.change import Change
from .._engine.comparison import Comparison, compare, deletion, describe, label_of
from .._engine.huawei_only import warn_about_huawei_only
from .._engine.writes import Create, Update, Write
from .._errors import InvalidInput, raise_if_any
from .._http.hints import Hint
from .._placeholders import UNKNOWN
from .._problems import Code
from .._resources.l7policy import (
    POLICY,
    TO_LISTENER,
    foreign_fields,
    is_broken,
    pool_weights,
)
from .._resources.l7rule import RULES, rules_signature
from .._schema.field import DEFERRED_ERRORS, FROM_EXPORT, Record
from .._schema.values import is_set, merge, same
from .._tasks.references import resolve_references
from .checks import action_errors, cautions, hidden_part_errors, listener_errors
from .parent_listener import ParentListener
from .rule_writes import Signatures, rule_writes
from .target import POOL_LIST, spell_target, with_one_target
from .writes import CreatePolicy, Replace

POOL_IN_USE_HINT = Hint(
    "a target pool cannot be a listener's default pool, nor serve the policies of another listener.", (400, 409)
)
SHARED_REDIRECT_HINT = Hint("on a shared load balancer, some clouds take this action only with api_version v2 or v2.0.")


@dataclass
class Edit:
    """``replaces`` is the live policy that has to go to make way for a new one."""

    parent_listener: ParentListener
    comparison: Comparison
    prefix: str
    replaces: Record | None = None

    @property
    def live(self) -> Record | None:
        return self.comparison.before or self.replaces

    @property
    def sets_rules(self) -> bool:
        return self.comparison.before is None or "rules" in self.comparison.changed

    @cached_property
    def claim(self) -> frozenset[Any] | None:
        """Return the signature that the policy newly takes, which no other may hold by then."""
        return (signature_of(self.comparison.after) if self.sets_rules else None) or None

    @cached_property
    def change(self) -> Change:
        return self.comparison.change()

    def writes(self, taken: Signatures, known: Iterable[str], rules_now: list[Record] | None = None) -> list[Write]:
        """Return the writes. ``taken`` are the other policies' rules, and ``known`` the ids of its namesakes."""
        comparison, after = self.comparison, self.comparison.after
        if comparison.before is None:
            new = CreatePolicy(
                "l7policy",
                after["id"],
                self.change,
                hints=comparison.hints,
                values=comparison.body,
                identity=self._identity(after),
                existing_ids=frozenset(known),
            )
            return [Replace(deletion("l7policy", self.replaces), new, self._restoration(new)) if self.replaces else new]
        body = dict(comparison.body)
        rule_calls: list[Write] = []
        # What an empty list does in a v3 update is not documented.
        if "rules" in body and (
            not self.parent_listener.catalog.dialect.updates_rules_with_policy or not body["rules"]
        ):
            del body["rules"]
            rule_calls = rule_writes(
                after["id"], rules_now or comparison.before["rules"], after["rules"], taken, self.change
            )
        update = Update(
            "l7policy",
            after["id"],
            self.change,
            hints=comparison.hints,
            values=body,
            is_unverifiable=comparison.is_unverifiable,
        )
        return [*([update] if body else []), *rule_calls]

    def _identity(self, policy: Record) -> dict[str, str]:
        return {"listener_id": self.parent_listener.id, "name": label_of(policy)}

    def _restoration(self, new: Create) -> CreatePolicy:
        old = self.replaces or {}
        comparison = compare(
            POLICY,
            None,
            _restatement(self.parent_listener, old),
            self.parent_listener.catalog.dialect,
            self.prefix,
            "old ",
        )
        # No plan has this change, so a summary knows only the policy's name.
        change = dataclasses.replace(comparison.change(), after={"id": comparison.after["id"], "name": label_of(old)})
        return CreatePolicy(
            "l7policy",
            change.id,
            change,
            values=comparison.body,
            identity=self._identity(old),
            existing_ids=new.existing_ids,
        )


def has_same_rules(live: Record, wanted: Record) -> bool:
    """Tell whether a policy that has no usable name is the wanted one: no two have the same rules."""
    rules = merge(RULES, live["rules"], wanted.get("rules", []))
    return same(RULES, rules, live["rules"]) and (bool(rules) or live["action"] == wanted.get("action"))


def twin_error(edit: Edit, twin: Record) -> str:
    holder = describe("l7policy", twin)
    if twin["action"] == TO_LISTENER:
        return f"{edit.prefix}action: the {holder} already redirects all requests of the listener"
    return (
        f"{edit.prefix}rules: are the same as those of the {holder}; the cloud would leave the policy in ERROR for good"
    )


def signature_of(policy: Record) -> frozenset[Any]:
    """Return what no two policies of a listener may share. Empty if the policy collides with none."""
    return frozenset([TO_LISTENER]) if policy["action"] == TO_LISTENER else rules_signature(policy["rules"])


def edit_policy(
    parent_listener: ParentListener, live: Record | None, options: Record, replace: bool, prefix: str = ""
) -> Edit:
    """Compare a live policy, with its rules in full, to the wanted one."""
    wanted = {
        **resolve_references(parent_listener.catalog, POLICY, options, parent_listener.loadbalancer, prefix),
        "listener_id": parent_listener.id,
    }
    replaces = None
    if live and (wanted.get("action", live["action"]) != live["action"] or is_broken(live)):
        if not replace:
            raise InvalidInput([prefix + _needs_replacing(live, wanted)])
        wanted, replaces, live = _carried_over(parent_listener, live, wanted), live, None
    if live:
        raise_if_any([prefix + fault for fault in hidden_part_errors(parent_listener, live, wanted)])
    gave_list = bool(wanted.get(POOL_LIST.name))
    comparison = compare(POLICY, live, with_one_target(wanted, live, prefix), parent_listener.catalog.dialect, prefix)
    if comparison.differs:
        spell_target(parent_listener, comparison, gave_list)
        comparison.add(
            (*action_errors(parent_listener, comparison), *listener_errors(parent_listener, comparison)), prefix
        )
        comparison.warnings += cautions(parent_listener, comparison, prefix)
        warn_about_huawei_only(parent_listener.catalog, comparison, prefix)
        comparison.hints += _hints(parent_listener, comparison)
    if live is None or "rules" in comparison.changed:
        comparison.after["rules"] = [{**_new_rule(rule), **rule} for rule in comparison.after["rules"]]
    return Edit(parent_listener, comparison, prefix, replaces)


def _hints(parent_listener: ParentListener, comparison: Comparison) -> Iterator[Hint]:
    if any(getattr(warning, "code", None) is Code.POOL_CONFLICT for warning in comparison.warnings):  # SHIM
        yield POOL_IN_USE_HINT
    # A listener with advanced forwarding is on a dedicated load balancer. Asking for the kind would cost a request.
    if (
        "redirect_listener_id" in comparison.body
        and parent_listener.catalog.dialect.has_dedicated_loadbalancers
        and not parent_listener.advanced
    ):
        yield SHARED_REDIRECT_HINT


def _new_rule(rule: Record) -> Record:
    return {"id": UNKNOWN, **rule["conditions"][0], "provisioning_status": "ACTIVE"}


def _needs_replacing(live: Record, wanted: Record) -> str:
    advice = "set replace: true to delete it and create it again"
    if is_broken(live):
        return f"state: the {describe('l7policy', live)} is in ERROR and serves nothing, which never passes; {advice}"
    policy = describe("l7policy", live)
    return f"action: cannot be changed from {live['action']} to {wanted['action']} on the {policy}; {advice}"


def _restatement(parent_listener: ParentListener, policy: Record) -> Record:
    """Return the wanted state that would create a live policy again."""
    state = {field.name: policy[field.name] for field in POLICY.fields if is_set(field, policy.get(field.name))}
    if not parent_listener.advanced:
        state.pop("priority", None)
        if state.pop(POOL_LIST.name, None):
            state["redirect_pool_id"] = pool_weights(policy)[0]["pool_id"]
    return state


def _carried_over(parent_listener: ParentListener, live: Record, wanted: Record) -> Record:
    """Return the replacement's state: what the task omits stays, as far as the new action allows."""
    action = wanted.get("action") or live["action"]
    dropped = foreign_fields(action)
    if action != live["action"] and TO_LISTENER in (action, live["action"]):
        dropped.append("priority")
    if wanted.get("redirect_pool_id") or wanted.get(POOL_LIST.name):
        dropped += ["redirect_pool_id", POOL_LIST.name]
    state = {name: value for name, value in _restatement(parent_listener, live).items() if name not in dropped}
    for name, value in wanted.items():
        state[name] = (
            value if name in (DEFERRED_ERRORS, FROM_EXPORT) else merge(POLICY.field(name), state.get(name), value)
        )
    return state
