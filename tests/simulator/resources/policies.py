"""Forwarding policies."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any

from ..cloud import Call
from ..errors import conflict, require
from ..messages import Json
from ..schema import (
    ALWAYS_UP,
    EVERYWHERE,
    HUAWEI,
    HUAWEI_V3,
    IDENTITY,
    TEXT,
    TIMES,
    V3,
    Field,
    number,
    one_of,
)
from . import actions
from .attachments import attach_as_target, mirror_pool_ids, target_pool_ids, weighted_pool_ids
from .base import Resource, filters
from .rules import INLINE_RULES, RULES, is_advanced, review_rule_set

LAYER_7 = ("HTTP", "HTTPS", "TERMINATED_HTTPS", "QUIC")
LOWEST_PRIORITY = 10000
FIELDS = {
    **IDENTITY,
    **TIMES,
    "name": TEXT,
    "description": TEXT,
    "admin_state_up": ALWAYS_UP,
    "listener_id": Field(str, "CR", required=True),
    "action": one_of("REDIRECT_TO_POOL REDIRECT_TO_LISTENER REDIRECT_TO_URL FIXED_RESPONSE", use="CR", required=True),
    "position": number(1, 100, 100, use="CR"),
    "priority": number(0, LOWEST_PRIORITY, sites=V3, dedicated=True),
    "redirect_pool_id": Field(str, span=(1, 36)),
    "redirect_listener_id": Field(str, span=(1, 36)),
    "redirect_url": Field(str, "CR", span=(1, 255)),
    "redirect_pools_config": Field(
        list, sites=V3, dedicated=True, span=(0, 5), item=Field(dict, keys=actions.WEIGHTED_POOL)
    ),
    "redirect_pools_sticky_session_config": Field(dict, sites=HUAWEI_V3, dedicated=True, keys=actions.STICKY_SESSION),
    "redirect_pools_extend_config": Field(
        dict, sites=HUAWEI_V3, dedicated=True, nullable=True, keys=actions.EXTEND_CONFIG
    ),
    "redirect_url_config": Field(dict, sites=V3, dedicated=True, keys=actions.URL_CONFIG),
    "fixed_response_config": Field(dict, sites=V3, dedicated=True, keys=actions.FIXED_RESPONSE),
    "rules": Field(list, span=(0, 10), update_sites=V3),
    "provisioning_status": Field(str, "R", default="ACTIVE"),
    "enterprise_project_id": Field(str, "R", HUAWEI_V3, default="0"),
}
OWNING_ACTION = {
    "redirect_pool_id": "REDIRECT_TO_POOL",
    "redirect_pools_config": "REDIRECT_TO_POOL",
    "redirect_pools_sticky_session_config": "REDIRECT_TO_POOL",
    "redirect_pools_extend_config": "REDIRECT_TO_POOL",
    "redirect_listener_id": "REDIRECT_TO_LISTENER",
    "redirect_url_config": "REDIRECT_TO_URL",
    "fixed_response_config": "FIXED_RESPONSE",
}
CONFIGS = ("redirect_url_config", "fixed_response_config", "redirect_pools_extend_config")
ADVANCED_ONLY = ("priority", "redirect_pools_sticky_session_config", *CONFIGS)


def next_priority(call: Call, listener_id: str) -> int:
    highest = call.cloud.priority_ceilings.get(listener_id, 0)
    while highest and not call.store.count("l7policy", "slot", (listener_id, highest)):
        highest -= 1
    require(highest < LOWEST_PRIORITY, f"The highest priority is already {LOWEST_PRIORITY}; specify one.")
    call.cloud.priority_ceilings[listener_id] = highest
    return highest + 1


def take_priority(call: Call, policy: Json) -> None:
    listener_id, priority = policy["listener_id"], policy["priority"]
    holder = call.store.first("l7policy", "slot", (listener_id, priority), other_than=policy["id"])
    if holder:
        raise conflict(f"Priority {priority} is in use by l7policy {holder['id']}.", call.switches.duplicate_status)
    ceilings = call.cloud.priority_ceilings
    ceilings[listener_id] = max(priority, ceilings.get(listener_id, 0))


def check_pool_targets(call: Call, policy: Json, sent: Json, listener: Json) -> None:
    switches = call.switches
    if "redirect_pools_config" in sent:
        allowed = listener["enhance_l7policy_enable"] or switches.pools_config_without_advanced == "allowed"
        require(allowed, "redirect_pools_config needs enhance_l7policy_enable on the listener.")
        if sent["redirect_pools_config"] and "redirect_pool_id" not in sent:
            policy["redirect_pool_id"] = None
    elif "redirect_pool_id" in sent and switches.pool_id_put == "drops_list":
        policy["redirect_pools_config"] = None
    pool_ids = target_pool_ids(policy)
    require(pool_ids, "REDIRECT_TO_POOL needs redirect_pool_id or redirect_pools_config.")
    require(len(pool_ids) == len(set(pool_ids)), "redirect_pools_config names a pool twice.")
    if "redirect_pool_id" in sent or "redirect_pools_config" in sent:
        for pool_id in pool_ids:
            attach_as_target(call, listener, call.get("pool", pool_id))
    for pool_id in mirror_pool_ids(sent):
        call.get("pool", pool_id)


def check_listener_target(call: Call, policy: Json, listener: Json) -> None:
    require(listener["protocol"] == "HTTP", "Only an HTTP listener can redirect to another listener.")
    require(policy["redirect_listener_id"], "REDIRECT_TO_LISTENER needs redirect_listener_id.")
    if not call.legacy and not call.console and call.is_shared("listener", listener):
        allowed = call.switches.redirect_listener_on_shared_v3 == "allowed"
        require(allowed, "A shared l7policy does not support attribute redirect_listener_id.")
    target = call.get("listener", policy["redirect_listener_id"])
    require(target["protocol"].endswith("HTTPS"), "The target of a redirect must be an HTTPS listener.")
    require(target["loadbalancer_id"] == listener["loadbalancer_id"], "The target is on another load balancer.")


class Policies(Resource):
    kind = "l7policy"
    plural = "l7policies"
    fields = FIELDS
    indexed = ("name", "listener_id", "redirect_listener_id", "redirect_pool_id", "_match")
    filters = (
        filters(EVERYWHERE, "id name description listener_id action redirect_pool_id redirect_listener_id")
        | filters(EVERYWHERE, "redirect_url position provisioning_status admin_state_up")
        | filters(V3, "priority")
        | filters(HUAWEI, "enterprise_project_id")
    )

    def index_keys(self, record: Json) -> Iterator[tuple[str, Hashable]]:
        yield from super().index_keys(record)
        yield "slot", (record["listener_id"], record["priority"])
        for pool_id in target_pool_ids(record):
            yield "pool", pool_id
            yield "route", (record["listener_id"], pool_id)
        for pool_id in weighted_pool_ids(record):
            yield "weighted_pool", pool_id
        for pool_id in mirror_pool_ids(record):
            yield "mirror", pool_id

    def prepare(self, call: Call, record: Json, sent: Json) -> None:
        listener = call.get("listener", record["listener_id"])
        require(listener["protocol"] in LAYER_7, "Policies need a layer 7 listener.")
        require(not call.legacy or record["action"].endswith(("POOL", "LISTENER")), "Invalid input for action.")
        record["enterprise_project_id"] = listener["enterprise_project_id"]
        if not listener["enhance_l7policy_enable"]:
            record["priority"] = 1
        elif "priority" not in sent:
            record["priority"] = 0 if record["action"].endswith("LISTENER") else next_priority(call, listener["id"])

    def check(self, call: Call, record: Json, sent: Json, previous: Json | None) -> None:
        record.pop("rules", None)
        listener = call.get("listener", record["listener_id"])
        action = record["action"]
        for name in sent:
            require(OWNING_ACTION.get(name, action) == action, f"{name} is not allowed with action {action}.")
            allowed = listener["enhance_l7policy_enable"] or name not in ADVANCED_ONLY
            require(allowed, f"{name} needs enhance_l7policy_enable on the listener.")
        if action == "REDIRECT_TO_POOL":
            check_pool_targets(call, record, sent, listener)
        elif action == "REDIRECT_TO_LISTENER":
            check_listener_target(call, record, listener)
        elif action == "REDIRECT_TO_URL":
            require(record["redirect_url_config"], "REDIRECT_TO_URL needs redirect_url_config.")
            query_counts = call.switches.query_only_redirect == "allowed"
            actions.check_redirect(record["redirect_url_config"], listener, query_counts)
        else:
            response = record["fixed_response_config"]
            require(response, "FIXED_RESPONSE needs fixed_response_config.")
            omitted = "fixed_response_config" in sent and "content_type" not in sent["fixed_response_config"]
            if previous and omitted and call.switches.omitted_content_type_resets:
                record["fixed_response_config"] = {**response, "content_type": "application/json"}
        for name in CONFIGS:
            actions.check_extras(record[name] or {}, listener)
        if listener["enhance_l7policy_enable"] and (not previous or "priority" in sent):
            require(record["priority"] or action == "REDIRECT_TO_LISTENER", "Priority 0 is for REDIRECT_TO_LISTENER.")
            take_priority(call, record)

    def stored(self, call: Call, record: Json, sent: Json) -> None:
        if "rules" not in sent or (not sent["rules"] and call.switches.empty_rules == "ignored"):
            return
        self.release(call, record, cascade=True)
        for rule in sent["rules"]:
            INLINE_RULES.create(call, rule, record["id"])
        review_rule_set(call, record["id"])

    def release(self, call: Call, record: Json, cascade: bool) -> None:
        for rule in call.store.find("rule", "l7policy_id", record["id"]):
            call.store.drop("rule", rule["id"])

    def derived(self, call: Call, record: Json) -> Json:
        rules = call.store.references("rule", "l7policy_id", record["id"])
        if call.console:
            return {"rules": rules}
        switches = call.switches
        pool_id = record["redirect_pool_id"]
        weighted: Any = record["redirect_pools_config"]
        if switches.fill_pool_forms and weighted:
            pool_id = weighted[0]["pool_id"]
        elif switches.fill_pool_forms and pool_id and is_advanced(call, record):
            weighted = [{"pool_id": pool_id, "weight": 1}]
        if weighted and switches.weights_as_strings:
            weighted = [{**target, "weight": str(target["weight"])} for target in weighted]
        if weighted and switches.pools_config_as_object and len(weighted) == 1:
            weighted = weighted[0]
        return {"rules": rules, "redirect_pool_id": pool_id, "redirect_pools_config": weighted}

    def view_with_rules(self, call: Call, record: Json) -> Json:
        rules = call.store.find("rule", "l7policy_id", record["id"])
        return {**self.view(call, record), "rules": [RULES.view(call, rule) for rule in rules]}


POLICIES = Policies()
