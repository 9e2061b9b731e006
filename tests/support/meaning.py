"""The simulator's state in a form that is equal before a deletion and after a restore."""

from __future__ import annotations

KINDS = ("loadbalancer", "certificate", "listener", "pool", "member", "healthmonitor", "l7policy")
# What a new resource gets afresh, and what follows from the rest.
DERIVED = ("id", "created_at", "updated_at", "listeners", "pools", "members", "healthmonitor_id", "status", "vpc_id")


def meaning(sim):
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
        if value.get("enable") is False:
            return None
        kept = {key: plain(item) for key, item in value.items() if key not in DERIVED}
        return {key: item for key, item in sorted(kept.items()) if item not in (None, [])}

    return {kind: sorted(repr(plain(record)) for record in sim.all(kind)) for kind in KINDS}
