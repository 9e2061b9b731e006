# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Plan the creation, update or replacement of one forwarding policy. Such a plan is called an edit.

``elb_l7policy`` makes one edit. ``elb_l7policies`` makes one for each item (row) of its option ``policies``.
No update can change a policy's action or repair the status ERROR, so such a policy is deleted and created again.

A policy's signature is a key for the requests that its rules match. Two policies of one listener must not have the
same signature: the cloud would leave the second policy in the status ERROR permanently.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from .._engine.change import Change
from .._engine.comparison import Comparison, compare, deletion, describe, label_of
from .._engine.huawei_only import warn_about_huawei_only
from .._engine.writes import Create, Update, Write
from .._errors import InvalidInput, raise_if_any
from .._http.hints import Hint
from .._placeholders import UNKNOWN
from .._problems import Code, Problem, under
from .._resources.l7policy import POLICY, TO_LISTENER, fields_of_other_actions, is_broken, pool_weights
from .._resources.l7rule import RULES, rules_signature
from .._schema.field import DEFERRED_ERRORS, FROM_EXPORT, Record
from .._schema.values import is_set, merge, same
from .._tasks.references import resolve_references
from .checks import action_errors, listener_errors, policy_warnings, v3_only_errors
from .parent_listener import ParentListener
from .rule_writes import Signatures, rule_writes
from .target import POOL_LIST, put_target_in_request, with_normalized_target
from .writes import CreatePolicy, Replace

POOL_IN_USE_HINT = Hint(
    "A target pool cannot be a listener's default pool, and cannot serve the policies of another listener.", (400, 409)
)
SHARED_REDIRECT_HINT = Hint(
    "On a shared load balancer, some clouds accept this action only with api_version v2 or v2.0."
)


@dataclass
class Edit:
    """The planned creation, update or replacement of one policy."""

    parent_listener: ParentListener
    comparison: Comparison
    # Such as "policies[2].". It is unique among the edits of one task, so it is also used as the key of an edit.
    option_prefix: str
    # The live policy that must be deleted before the new policy can be created.
    replaced_policy: Record | None = None

    @property
    def live(self) -> Record | None:
        """Return the policy that is updated or replaced."""
        return self.comparison.before or self.replaced_policy

    @property
    def after(self) -> Record:
        return self.comparison.after

    @property
    def creates(self) -> bool:
        """Tell whether a policy is created, also as a replacement."""
        return self.comparison.before is None

    @property
    def sets_rules(self) -> bool:
        return self.creates or "rules" in self.comparison.changed

    @cached_property
    def new_signature(self) -> frozenset[Hashable] | None:
        """Return the signature that this edit gives the policy. None if the edit sets no rules or an empty list."""
        if not self.sets_rules:
            return None
        return signature_of(self.after) or None

    @cached_property
    def change(self) -> Change:
        return self.comparison.change()

    def writes(
        self, signatures_in_use: Signatures, same_name_ids: Iterable[str], current_rules: list[Record] | None = None
    ) -> list[Write]:
        """Return the writes for this policy.

        ``signatures_in_use`` has the signatures of the other policies.
        ``same_name_ids`` has the ids of the policies with the same name.
        ``current_rules`` is needed if an earlier write of the same plan changes the live rules.
        """
        before = self.comparison.before
        if before is None:
            return [self._creation(same_name_ids)]
        return self._updates(current_rules or before["rules"], signatures_in_use)

    def _creation(self, same_name_ids: Iterable[str]) -> Write:
        creation = CreatePolicy(
            "l7policy",
            self.after["id"],
            self.change,
            hints=self.comparison.hints,
            values=self.comparison.body,
            identity=self._identifying_fields(self.after),
            existing_ids=frozenset(same_name_ids),
        )
        if not self.replaced_policy:
            return creation
        return Replace(
            deletion("l7policy", self.replaced_policy), creation, self._restoration(self.replaced_policy, creation)
        )

    def _updates(self, current_rules: list[Record], signatures_in_use: Signatures) -> list[Write]:
        policy_id = self.after["id"]
        values = dict(self.comparison.body)
        writes: list[Write] = []
        # What an empty list of rules does in a v3 update is not documented. So those rules are deleted one by one.
        can_send_rules = self.parent_listener.catalog.dialect.updates_rules_with_policy and bool(values.get("rules"))
        if "rules" in values and not can_send_rules:
            del values["rules"]
            writes = rule_writes(policy_id, current_rules, self.after["rules"], signatures_in_use, self.change)
        if not values:
            return writes
        update = Update(
            "l7policy",
            policy_id,
            self.change,
            hints=self.comparison.hints,
            values=values,
            is_unverifiable=self.comparison.is_unverifiable,
        )
        return [update, *writes]

    def _identifying_fields(self, policy: Record) -> dict[str, str]:
        return {"listener_id": self.parent_listener.id, "name": label_of(policy)}

    def _restoration(self, old: Record, replacement: Create) -> CreatePolicy:
        """Return the write that creates the old policy again, in case the cloud refuses the replacement."""
        wanted = _as_wanted(self.parent_listener, old)
        comparison = compare(POLICY, None, wanted, self.parent_listener.catalog.dialect, self.option_prefix, "old ")
        # This change is not part of any plan, so it keeps only the id and the name for the task's summary.
        change = dataclasses.replace(comparison.change(), after={"id": comparison.after["id"], "name": label_of(old)})
        return CreatePolicy(
            "l7policy",
            change.id,
            change,
            values=comparison.body,
            identity=self._identifying_fields(old),
            existing_ids=replacement.existing_ids,
        )


def redirects_to_listener(policy: Record) -> bool:
    """Tell whether the policy sends all requests to another listener. Such a policy overrides all other policies."""
    return bool(policy["action"] == TO_LISTENER)


def signature_of(policy: Record) -> frozenset[Hashable]:
    """Return a key for the requests that the policy matches.

    Two policies of one listener must not have the same signature, unless it is empty.
    """
    if redirects_to_listener(policy):
        return frozenset([TO_LISTENER])
    return rules_signature(policy["rules"])


def has_same_rules(live: Record, wanted: Record) -> bool:
    """Tell whether ``live`` has the wanted rules. Rules are unique, so they identify a policy if no name does."""
    wanted_rules = merge(RULES, live["rules"], wanted.get("rules", []))
    if not same(RULES, wanted_rules, live["rules"]):
        return False
    # Only the action can identify a policy that has no rules.
    return bool(wanted_rules) or live["action"] == wanted.get("action")


def same_signature_error(edit: Edit, other: Record) -> Problem:
    """Return the error for an edit that would give its policy the signature of the policy ``other``."""
    if redirects_to_listener(other):
        text = f"The {describe('l7policy', other)} already redirects all requests of the listener."
        return Problem(Code.CONFLICT, f"{edit.option_prefix}action", text, (other["id"],))
    outcome = "The cloud would leave this policy in the status ERROR permanently."
    text = f"The rules are the same as those of the {describe('l7policy', other)}. {outcome}"
    return Problem(Code.CONFLICT, f"{edit.option_prefix}rules", text, (other["id"],))


def edit_policy(
    parent_listener: ParentListener, live: Record | None, options: Record, replace: bool, option_prefix: str = ""
) -> Edit:
    """Compare a live policy to the wanted policy. ``live`` must have its complete rules, not only their ids.

    ``replace`` allows deleting the policy and creating it again, if no update can lead to the wanted policy.
    """
    catalog = parent_listener.catalog
    wanted = {
        **resolve_references(catalog, POLICY, options, parent_listener.loadbalancer_id, option_prefix),
        "listener_id": parent_listener.id,
    }
    if live and _must_be_replaced(live, wanted):
        if not replace:
            raise InvalidInput(_replace_required_error(live, wanted).under(option_prefix))
        replacement = _wanted_replacement(parent_listener, live, wanted)
        creation = _compare(parent_listener, live=None, wanted=replacement, option_prefix=option_prefix)
        return Edit(parent_listener, creation, option_prefix, replaced_policy=live)
    if live:
        raise_if_any(under(option_prefix, v3_only_errors(catalog, live, wanted)))
    return Edit(parent_listener, _compare(parent_listener, live, wanted, option_prefix), option_prefix)


def _compare(parent_listener: ParentListener, live: Record | None, wanted: Record, option_prefix: str) -> Comparison:
    """Return the comparison, with the errors, warnings and hints that only policies have."""
    catalog = parent_listener.catalog
    comparison = compare(
        POLICY, live, with_normalized_target(wanted, live, option_prefix), catalog.dialect, option_prefix
    )
    if comparison.differs:
        put_target_in_request(parent_listener, comparison, user_gave_list=bool(wanted.get(POOL_LIST.name)))
        comparison.add(action_errors(parent_listener, comparison), option_prefix)
        comparison.add(listener_errors(parent_listener, comparison), option_prefix)
        comparison.warnings += policy_warnings(parent_listener, comparison, option_prefix)
        warn_about_huawei_only(catalog, comparison, option_prefix)
        comparison.hints += _hints(parent_listener, comparison)
    if live is None or "rules" in comparison.changed:
        comparison.after["rules"] = [_with_server_set_fields(rule) for rule in comparison.after["rules"]]
    return comparison


def _hints(parent_listener: ParentListener, comparison: Comparison) -> Iterator[Hint]:
    if any(warning.code is Code.POOL_CONFLICT for warning in comparison.warnings):
        yield POOL_IN_USE_HINT
    # The next hint is about shared load balancers. A listener with advanced forwarding is never on a shared one.
    # Every other listener gets the hint, because reading the type of its load balancer would cost a request.
    if (
        "redirect_listener_id" in comparison.body
        and parent_listener.catalog.dialect.has_dedicated_loadbalancers
        and not parent_listener.has_advanced_forwarding
    ):
        yield SHARED_REDIRECT_HINT


def _with_server_set_fields(rule: Record) -> Record:
    """Return a planned rule with the keys that the server adds to a new rule."""
    return {"id": UNKNOWN, **rule["conditions"][0], "provisioning_status": "ACTIVE", **rule}


def _must_be_replaced(live: Record, wanted: Record) -> bool:
    return wanted.get("action", live["action"]) != live["action"] or is_broken(live)


def _replace_required_error(live: Record, wanted: Record) -> Problem:
    policy = describe("l7policy", live)
    advice = "Set replace: true to delete the policy and create it again."
    if is_broken(live):
        text = f"The {policy} is in ERROR and serves no requests. This status is permanent. {advice}"
        return Problem(Code.BROKEN, "state", text, (live["id"],))
    text = f"The action of the {policy} cannot be changed from {live['action']} to {wanted['action']}. {advice}"
    return Problem(Code.CANNOT_CHANGE, "action", text, (live["id"],))


def _as_wanted(parent_listener: ParentListener, live: Record) -> Record:
    """Return the wanted record that would create a live policy again."""
    wanted = {field.name: live[field.name] for field in POLICY.fields if is_set(field, live.get(field.name))}
    if not parent_listener.has_advanced_forwarding:
        # A request may have a priority and a list of pools only with advanced forwarding.
        wanted.pop("priority", None)
        pool_list = wanted.pop(POOL_LIST.name, None)
        if pool_list:
            wanted["redirect_pool_id"] = pool_weights(live)[0]["pool_id"]
    return wanted


def _wanted_replacement(parent_listener: ParentListener, live: Record, wanted: Record) -> Record:
    """Return the wanted record of a replacement. It keeps the live values that the task omits, where it can."""
    dropped = _fields_not_carried_over(live, wanted)
    replacement = {name: value for name, value in _as_wanted(parent_listener, live).items() if name not in dropped}
    for name, value in wanted.items():
        if name in (DEFERRED_ERRORS, FROM_EXPORT):
            # These keys are not fields.
            replacement[name] = value
        else:
            replacement[name] = merge(POLICY.field(name), replacement.get(name), value)
    return replacement


def _fields_not_carried_over(live: Record, wanted: Record) -> list[str]:
    """Return the names of the fields whose live values must not be copied to the replacement."""
    action = wanted.get("action") or live["action"]
    names = fields_of_other_actions(action)
    # Only a redirect to a listener can have the priority 0.
    if action != live["action"] and TO_LISTENER in (action, live["action"]):
        names.append("priority")
    if wanted.get("redirect_pool_id") or wanted.get(POOL_LIST.name):
        names += ["redirect_pool_id", POOL_LIST.name]
    return names
