"""Whether a server is alive, and what a pool's monitor has noticed of that.

Nothing runs in the background. Writes note when probing began, and a read replays the server's life since then.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

from .cloud import Call, Cloud, Moment
from .messages import Json
from .resources.attachments import mirror_pool_ids, target_pool_ids
from .schema import HUAWEI_V3
from .store import Store

# Notes by pool or member id. They are in the store so that they roll back and lag with the write behind them.
PROBING = "_probing"
WHEN = itemgetter(0)
Health = tuple[str, Json | None]  # status, reason


class Windows(NamedTuple):
    """How long a monitor takes to notice, from the moment it got these settings."""

    since: float
    down: float
    up: float


def reason_for(code: str) -> Json:
    return {"reason_code": code, "expected_response": None, "healthcheck_response": None}


def schedule(cloud: Cloud, address: str, after: float, alive: bool) -> None:
    bisect.insort(cloud.lives.setdefault(address, []), (cloud.clock.now() + after, alive), key=WHEN)


def alive_at(life: Sequence[Moment], moment: float) -> bool:
    past = bisect.bisect(life, moment, key=WHEN)
    return life[past - 1][1] if past else True


def health(call: Call, member: Json) -> Health:
    script = call.cloud.health.get(member["_address"])
    if script:
        status = script.statuses[0]
        return status, script.reason if status == "OFFLINE" else None
    if member["operating_status"]:
        return member["operating_status"], member["reason"]
    status = _monitored_status(call, member)
    # A reason tells of a probe that has failed, which a weight of 0 is not.
    is_weightless = call.switches.zero_weight_health == "OFFLINE" and not member["weight"]
    return status, reason_for("CONNECT_TIMEOUT") if status == "OFFLINE" and not is_weightless else None


def show_health(call: Call, member: Json) -> Health:
    """Like `health`, and moves a script on to its next status when the read ends."""
    if member["_address"] in call.cloud.health:
        call.health_shown.add(member["_address"])
    return health(call, member)


def listeners_reaching(call: Call, pool_id: str) -> list[str]:
    """Looked up once per call, as a pool may have hundreds of both members and policies."""
    if pool_id not in call.listeners_by_pool:
        store = call.store
        policies = [*store.find("l7policy", _target_index(call), pool_id), *store.find("l7policy", "mirror", pool_id)]
        found = [listener["id"] for listener in store.find("listener", "default_pool_id", pool_id)]
        found += [policy["listener_id"] for policy in policies]
        owned = store.records["pool"][pool_id]["loadbalancer_id"]
        call.listeners_by_pool[pool_id] = list(dict.fromkeys(found)) if owned else []
    return call.listeners_by_pool[pool_id]


def note_write(store: Store, kind: str, record_id: str, previous: Json | None) -> None:
    """Keep the notes up to date. They hold what every switch needs, because a switch may change at any time."""
    record = store.records[kind].get(record_id)
    if kind in ("pool", "member") and record is None:
        store.drop(PROBING, record_id)
    elif kind == "member" and record:
        if previous is None:
            store.put(PROBING, {"id": record_id, "created": store.clock.now(), "weight_back": -math.inf})
        elif record["weight"] and not previous["weight"]:
            store.patch(PROBING, record_id, {"weight_back": store.clock.now()})
    else:
        for pool_id in {*_pools_touched(kind, previous), *_pools_touched(kind, record)}:
            if pool_id in store.records["pool"]:
                _note_pool(store, store.records["pool"][pool_id])


def _pools_touched(kind: str, record: Json | None) -> list[str]:
    if record is None:
        return []
    if kind == "l7policy":
        return [*target_pool_ids(record), *mirror_pool_ids(record)]
    key = {"pool": "id", "healthmonitor": "pool_id", "listener": "default_pool_id"}.get(kind)
    return [record[key]] if key else []


def _note_pool(store: Store, pool: Json) -> None:
    pool_id, now = pool["id"], store.clock.now()
    old = store.records[PROBING].get(pool_id, {})
    windows: tuple[Windows, ...] = ()
    probed_since: dict[str, float] = {}  # by the index of the policies that count
    monitor = store.first("healthmonitor", "pool_id", pool_id)
    if monitor and monitor["admin_state_up"]:
        windows = old.get("windows", ())
        down, up = _window(monitor, "max_retries_down"), _window(monitor, "max_retries")
        if not windows or (windows[-1].down, windows[-1].up) != (down, up):
            windows = (*windows, Windows(now, down, up))
        direct = store.count("listener", "default_pool_id", pool_id) or store.count("l7policy", "mirror", pool_id)
        for index in ("pool", "weighted_pool"):
            if pool["loadbalancer_id"] and (direct or store.count("l7policy", index, pool_id)):
                probed_since[index] = old.get("probed_since", {}).get(index, now)
    notes = {"id": pool_id, "windows": windows, "probed_since": probed_since}
    if notes != old:
        store.put(PROBING, notes)


def _window(monitor: Json, retries: str) -> float:
    return float(monitor["timeout"] * monitor[retries] + monitor["delay"] * (monitor[retries] - 1))


def _target_index(call: Call) -> str:
    return "weighted_pool" if call.switches.zero_weight_pool == "unreached" else "pool"


def _monitored_status(call: Call, member: Json) -> str:
    switches, notes = call.switches, call.store.records[PROBING]
    of_pool, of_member = notes[member["pool_id"]], notes[member["id"]]
    if not of_pool["windows"]:
        return "NO_MONITOR"
    probed_since = of_pool["probed_since"].get(_target_index(call))
    if probed_since is None:
        return "UNKNOWN" if call.site == HUAWEI_V3 else switches.unreached_health
    weight_counts = switches.zero_weight_health == "OFFLINE"
    if weight_counts and not member["weight"]:
        return "OFFLINE"

    life = call.cloud.lives.get(member["_address"], ())
    start = max(probed_since, of_member["created"])
    if weight_counts and of_member["weight_back"] >= start:
        start, status = of_member["weight_back"], "OFFLINE"
    elif switches.first_probe == "instant":
        status = "ONLINE" if alive_at(life, start) else "OFFLINE"
    else:
        status = "INITIAL" if call.site == HUAWEI_V3 else "OFFLINE"
    for begin, end, alive in _spells(life, start, call.moment):
        if _is_noticed(of_pool["windows"], begin, end, alive):
            status = "ONLINE" if alive else "OFFLINE"
    return status


def _spells(life: Sequence[Moment], start: float, now: float) -> Iterator[tuple[float, float, bool]]:
    """The unbroken stretches of being alive or dead. Killing a dead server starts no new one."""
    begin, alive = start, alive_at(life, start)
    for moment, becomes_alive in life:
        if start < moment <= now and becomes_alive != alive:
            yield begin, moment, alive
            begin, alive = moment, becomes_alive
    yield begin, now, alive


def _is_noticed(history: Sequence[Windows], begin: float, end: float, alive: bool) -> bool:
    """Each setting counts only for its own time, so that changing a monitor does not rewrite what it has seen."""
    until = math.inf
    for windows in reversed(history):
        due = max(windows.since, begin + (windows.up if alive else windows.down))
        if due <= end and due < until:
            return True
        until = windows.since
    return False
