"""When two writes are equal, and how a write gets real ids."""

from __future__ import annotations

from ansible_collections.elbkit.cloud.plugins.module_utils._engine.change import Change
from ansible_collections.elbkit.cloud.plugins.module_utils._engine.writes import Create, Delete, Update, changes_of
from ansible_collections.elbkit.cloud.plugins.module_utils._http.hints import Hint
from ansible_collections.elbkit.cloud.plugins.module_utils._placeholders import placeholder_id

POOL = placeholder_id("pool", "web")
MEMBER = placeholder_id("member", "a")


def a_change():
    return Change("member", MEMBER, "a", "create")


def current_id(resource_id):
    return {POOL: "pool-1", MEMBER: "member-1"}.get(resource_id, resource_id)


def test_writes_of_two_plans_are_equal_if_they_send_the_same():
    write = Create("member", MEMBER, a_change(), values={"weight": 1})
    hints = [Hint("Try again.")]

    assert write == Create("member", MEMBER, a_change(), hints=hints, values={"weight": 1}, existing_ids={"other"})
    assert write != Create("member", MEMBER, a_change(), values={"weight": 2})
    assert write != Create("member", MEMBER, a_change(), "pool-2", values={"weight": 1})
    assert write != Update("member", MEMBER, a_change(), values={"weight": 1})


def test_a_creation_gets_real_references_but_keeps_its_own_placeholder():
    write = Create(
        "member",
        MEMBER,
        a_change(),
        POOL,
        values={"targets": [{"pool_id": POOL}]},
        identity={"pool_id": POOL},
        existing_ids=frozenset([POOL]),
    )

    resolved = write.resolved(current_id)

    assert (resolved.id, resolved.parent_id) == (MEMBER, "pool-1")
    assert resolved.values == {"targets": [{"pool_id": "pool-1"}]}
    assert (resolved.identity, resolved.existing_ids) == ({"pool_id": "pool-1"}, {"pool-1"})
    assert write.values == {"targets": [{"pool_id": POOL}]}


def test_an_update_and_a_deletion_get_their_real_id():
    change = a_change()

    update = Update("member", MEMBER, change, POOL, values={"pool_id": POOL}).resolved(current_id)
    deletion = Delete("member", MEMBER, change, POOL).resolved(current_id)

    assert update == Update("member", "member-1", change, "pool-1", values={"pool_id": "pool-1"})
    assert deletion == Delete("member", "member-1", change, "pool-1")
    assert changes_of([update, deletion]) == [change]


def test_only_writes_under_one_parent_share_a_batch():
    def key(parent_id, may_batch=True):
        return Delete("member", "member-1", a_change(), parent_id, may_batch=may_batch).batch_key

    assert key("pool-1") == key("pool-1") != key("pool-2")
    assert key("pool-1", may_batch=False) is None


def test_the_repr_of_a_write_shows_no_private_key():
    assert "SECRET" not in repr(Create("certificate", "id", a_change(), values={"private_key": "SECRET"}))
