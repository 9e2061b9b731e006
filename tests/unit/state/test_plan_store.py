"""Which parts a task loads and saves."""

from __future__ import annotations

from ansible_collections.elbkit.cloud.plugins.module_utils._placeholders import numbered, placeholder_id
from ansible_collections.elbkit.cloud.plugins.module_utils._state.plan_store import NUMBERS_PER_PART, PlanStore

WEB = placeholder_id("pool", "web")


def store_with(parts):
    """Return a store on top of saved parts, and the list of the names that it loads."""
    loaded = []

    def load_part(name):
        loaded.append(name)
        return parts.get(name, {})

    return PlanStore(load_part), loaded


def test_a_missing_value_is_empty_but_none_is_kept():
    store = PlanStore()
    store.put("pool", "deleted", None)

    assert store.get("pool", "unknown") == {}
    assert store.get("pool", "deleted") is None


def test_a_part_is_loaded_once_and_only_when_it_is_needed():
    store, loaded = store_with({"a": {"pool": {"a": {"name": "web"}}}, "b": {"pool": {"b": {"name": "api"}}}})

    assert store.get("pool", "a") == {"name": "web"}
    assert store.get("member index", "a") == {}
    assert loaded == ["a"]
    assert store.changed_parts({}) == {}


def test_an_edit_saves_its_whole_part_and_leaves_the_loaded_part_alone():
    saved = {"pool": {"a": {"name": "web"}}, "member index": {"a": {"m": {}}}}
    store, _loaded = store_with({"a": saved})

    store.edit("pool", "a")["name"] = "api"

    assert store.changed_parts({}) == {"a": {"pool": {"a": {"name": "api"}}, "member index": {"a": {"m": {}}}}}
    assert saved["pool"] == {"a": {"name": "web"}}


def test_planned_resources_are_grouped_by_their_numbers():
    store = PlanStore()
    for number in range(NUMBERS_PER_PART + 1):
        store.put("pool", numbered(WEB, number), {"name": "web"})

    sizes = {name: len(part["pool"]) for name, part in store.changed_parts({}).items()}

    assert sizes == {"0": NUMBERS_PER_PART, "1": 1}


def test_new_ids_replace_placeholders_in_keys_and_values():
    new_id = numbered(WEB, 0)
    store = PlanStore()
    store.put("pool", WEB, {"id": WEB})
    store.edit("pool index")[WEB] = {"id": WEB}

    assert store.changed_parts({WEB: new_id}) == {
        "0": {"pool": {new_id: {"id": new_id}}},
        "pool index": {"pool index": {"": {new_id: {"id": new_id}}}},
    }
