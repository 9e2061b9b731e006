"""The simulator's state in a form that is equal before a deletion and after a restore."""

from __future__ import annotations

from collections import Counter

KINDS = (
    "loadbalancer",
    "certificate",
    "listener",
    "pool",
    "member",
    "healthmonitor",
    "l7policy",
    "ipgroup",
    "security_policy",
    "logtank",
)
# What a new resource gets afresh, and what follows from the rest.
DERIVED = (
    "id",
    "created_at",
    "updated_at",
    "listeners",
    "pools",
    "members",
    "healthmonitor_id",
    "vpc_id",
    "expire_time",
    "status",
    "operating_status",
    "reason",
)
# A field that was cleared holds one of these, where a new resource may lack the field.
NOTHING = (None, [], {}, "", False, {"len": 3, "offset": 1})


def meaning(sim, ignored=()):
    """Return the state with the content of its resource in place of each id."""
    records = {record["id"]: record for kind in KINDS for record in sim.all(kind)}

    def plain(value):
        if isinstance(value, list):
            return sorted(map(plain, value), key=repr)
        if not isinstance(value, dict):
            return plain(records[value]) if isinstance(value, str) and value in records else value
        if "compare_type" in value:
            return (
                value["type"],
                value["compare_type"],
                plain(value["conditions"] or [{"key": "", "value": value["value"]}]),
            )
        if False in (value.get("enable"), value.get("enable_ipgroup")):
            return None
        if value.get("redirect_pool_id") or value.get("redirect_pools_config"):
            targets = value.get("redirect_pools_config") or [{"pool_id": value["redirect_pool_id"], "weight": 1}]
            value = {**value, "redirect_pool_id": None, "redirect_pools_config": targets}
        if value.get("ipgroup_id"):
            value = {**value, "ipgroup_id": value["ipgroup_id"].split(",")}
        if value.get("certificate"):
            value = {**value, "certificate": "".join(value["certificate"].split())}
        kept = {key: plain(item) for key, item in value.items() if key not in (*DERIVED, *ignored)}
        return {key: item for key, item in sorted(kept.items()) if item not in (*NOTHING, f"${{{key}}}")}

    return {kind: sorted(repr(plain(record)) for record in sim.all(kind)) for kind in KINDS}


def differences(one, other):
    """Return the parts in which two meanings differ, which is far shorter than pytest's own account."""
    found = []
    for kind in KINDS:
        sides = [Counter(part for record in side[kind] for part in record.split(", ")) for side in (one, other)]
        if one[kind] != other[kind]:
            found.append((kind, sorted(sides[0] - sides[1]), sorted(sides[1] - sides[0])))
    return found
