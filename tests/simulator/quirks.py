"""Changes to the form of any answer that leave its meaning alone."""

from __future__ import annotations

from typing import Any

from .messages import References
from .switches import Switches

OPTIONAL_OBJECTS = (
    *("_config", "conditions", "session_persistence", "slow_start", "az_affinity", "connection_drain"),
    *("pool_health", "quic_cid_hash_strategy", "ipgroup", "autoscaling", "port_ranges"),
)


def disguise(body: Any, switches: Switches) -> Any:
    if switches.extra_fields or switches.shuffle_lists or switches.unused_objects == "missing":
        return _disguise(body, switches, 0)
    return body


def _disguise(value: Any, switches: Switches, depth: int) -> Any:
    if isinstance(value, References):
        value = value.items
    if isinstance(value, list):
        items = [_disguise(item, switches, depth + 1) for item in value]
        # A page keeps its order, because the marker is its last item.
        return items[::-1] if switches.shuffle_lists and depth > 1 else items
    if not isinstance(value, dict):
        return value
    drop_unused = switches.unused_objects == "missing"
    shown = {
        name: _disguise(inner, switches, depth + 1)
        for name, inner in value.items()
        if inner or not (drop_unused and name.endswith(OPTIONAL_OBJECTS))
    }
    if switches.extra_fields:
        shown["added_next_year"] = "surprise"
    return shown
