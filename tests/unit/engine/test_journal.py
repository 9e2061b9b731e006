"""What the journal says after requests that succeed, fail or get no answer."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._engine.change import Change
from ansible_collections.elbkit.cloud.plugins.module_utils._engine.journal import Journal
from ansible_collections.elbkit.cloud.plugins.module_utils._engine.plan import Plan
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import ElbError, RequestFailed
from ansible_collections.elbkit.cloud.plugins.module_utils._resources.listener import LISTENER
from ansible_collections.elbkit.cloud.plugins.module_utils._tasks.tagging import SetTags

TAGS = LISTENER.field("tags")


def a_change(options=("name", "tags")):
    before = {"name": "old", "tags": ["old"]}
    return Change("listener", "id", "new", "update", options, before, {"name": "new", "tags": ["new"]})


def journal_with_tag_write(change):
    journal = Journal()
    journal.begin(Plan(writes=[SetTags("id", change, TAGS, ["new"])]))
    return journal


def test_a_planned_change_is_not_made_yet():
    change = a_change()

    journal = journal_with_tag_write(change)

    assert (list(journal.planned), list(journal.made)) == ([change], [])


def test_a_field_with_its_own_calls_counts_only_as_far_as_they_have_got():
    change = a_change()
    journal = journal_with_tag_write(change)

    journal.record([change])
    made = journal.as_made(change)
    assert (made.options, made.after) == (("name",), {"name": "new", "tags": ["old"]})

    journal.record_partial_value(change, TAGS, [])
    made = journal.as_made(change)
    assert (made.options, made.after) == (("name", "tags"), {"name": "new", "tags": []})

    journal.record_field(change, TAGS)
    assert journal.as_made(change) is change
    assert change.after["tags"] == ["new"]


@pytest.mark.parametrize(("options", "is_still_made"), [(("tags",), False), (("name", "tags"), True)])
def test_a_restored_field_takes_back_a_change_that_has_set_nothing_else(options, is_still_made):
    change = a_change(options)
    journal = journal_with_tag_write(change)
    journal.record_partial_value(change, TAGS, [])

    journal.record_field_restored(change, TAGS)

    assert (change in journal.made) is is_still_made


def test_only_record_in_order_moves_a_change():
    first, second, third = a_change(), a_change(), a_change()
    journal = Journal()

    journal.record([first, second, third, first])
    assert list(journal.made) == [first, second, third]

    journal.record_in_order([third, second])
    assert list(journal.made) == [first, third, second]


def lost_answer():
    error = RequestFailed("PUT /listeners", "timed out")
    error.may_have_succeeded = True
    return error


@pytest.mark.parametrize(
    ("error", "is_unsure"),
    [(RequestFailed("PUT /listeners", "bad", 400), False), (lost_answer(), True), (KeyError("id"), True)],
    ids=["refused", "no answer", "unexpected"],
)
def test_a_change_is_unsure_unless_the_server_has_refused_it(error, is_unsure):
    change = a_change()
    journal = Journal()

    with pytest.raises(type(error)), journal.sending([change]):
        raise error

    assert (change in journal.unsure) is is_unsure
    assert not journal.made


def test_before_write_can_stop_a_request():
    def refuse(_changes):
        raise ElbError

    journal = Journal()
    journal.before_write = refuse

    with pytest.raises(ElbError), journal.sending([a_change()]):
        pytest.fail("The request was sent.")

    assert not journal.unsure
