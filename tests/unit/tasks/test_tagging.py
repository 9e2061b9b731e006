"""Which tags a resource gets, and with which requests."""

from __future__ import annotations

from types import SimpleNamespace

from ansible_collections.elbkit.cloud.plugins.module_utils._api.elb import TAGS_PER_CALL
from ansible_collections.elbkit.cloud.plugins.module_utils._dialect import Dialect
from ansible_collections.elbkit.cloud.plugins.module_utils._engine.change import Change
from ansible_collections.elbkit.cloud.plugins.module_utils._engine.journal import Journal
from ansible_collections.elbkit.cloud.plugins.module_utils._engine.plan import Plan
from ansible_collections.elbkit.cloud.plugins.module_utils._problems import Code
from ansible_collections.elbkit.cloud.plugins.module_utils._resources.listener import LISTENER
from ansible_collections.elbkit.cloud.plugins.module_utils._resources.tags import SYSTEM_PREFIX
from ansible_collections.elbkit.cloud.plugins.module_utils._schema.options import OptionParser
from ansible_collections.elbkit.cloud.plugins.module_utils._tasks.tagging import SetTags, Tagging


def tags(values):
    return [{"key": key, "value": value} for key, value in values.items()]


def completed(wanted_tags, live_tags, purge=False):
    wanted = {"tags": wanted_tags}
    tagging = Tagging({**wanted, "purge_tags": purge}, wanted, OptionParser(Dialect("v3")), "")
    return tagging.with_all_tags(wanted, {"tags": tags(live_tags)})["tags"]


def test_unlisted_tags_stay():
    wanted = [{"key": "a", "state": "absent"}, {"key": "b"}, {"key": "d", "value": "4"}]

    assert completed(wanted, {"a": "1", "b": "2", "c": "3"}) == tags({"b": "2", "c": "3", "d": "4"})


def test_a_purge_keeps_only_the_tags_of_the_cloud():
    system_tag = {f"{SYSTEM_PREFIX}x": "1"}

    assert completed([], {"a": "1", **system_tag}, purge=True) == tags(system_tag)


def test_wrong_options():
    parser = OptionParser(Dialect("v3"))

    Tagging({"purge_tags": True}, {}, parser, "listeners[0].")
    Tagging({}, {"tags": [{"key": "a"}, {"key": "a"}]}, parser, "")

    assert [(error.code, error.path) for error in parser.errors] == [
        (Code.MISSING_OPTION, "listeners[0].purge_tags"),
        (Code.CONFLICTING_OPTIONS, "tags"),
    ]


def test_tags_are_deleted_first_and_created_in_batches():
    new = tags({"same": "1", **{f"new-{number}": "" for number in range(TAGS_PER_CALL + 1)}})
    change = Change("listener", "l", "web", "update", ("tags",), {"tags": tags({"same": "1", "old": "1"})})
    write = SetTags("l", change, LISTENER.field("tags"), new)
    journal = Journal()
    journal.begin(Plan(writes=[write]))
    requests = []
    api = SimpleNamespace(change_tags=lambda _kind, _id, action, batch: requests.append((action, len(batch))))

    write.send_requests(SimpleNamespace(api=api, journal=journal, send_request=lambda request, _changes: request()))

    assert requests == [("delete", 1), ("create", TAGS_PER_CALL), ("create", 1)]
    assert journal.as_made(change).after["tags"] == new
