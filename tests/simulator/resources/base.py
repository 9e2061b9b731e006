"""The life cycle that all resources share."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from typing import Any

from .. import schema
from ..account import new_id
from ..cloud import Call
from ..errors import require
from ..messages import Json


def filters(sites: int, names: str) -> dict[str, int]:
    return dict.fromkeys(names.split(), sites)


class Resource:
    kind: str
    plural: str
    sites = schema.EVERYWHERE  # where ELB serves it
    fields: schema.Fields
    filters: Mapping[str, int]  # name: the sites that have it
    filters_across_parents: Mapping[str, int]  # those of the list whose URL leaves out the path_parent
    indexed: tuple[str, ...] = ("name",)
    path_parent: str | None = None  # the kind whose id is part of the URL

    def index_keys(self, record: Json) -> Iterator[tuple[str, Hashable]]:
        return ((name, record[name]) for name in self.indexed if record.get(name) is not None)

    def prepare(self, call: Call, record: Json, sent: Json) -> None:
        """Resolve a new record's parents and fill the defaults that depend on them."""

    def interpret_update(self, call: Call, sent: Json) -> Json:
        """Turn the special ways to clear a field into null."""
        return sent

    def check(self, call: Call, record: Json, sent: Json, previous: Json | None) -> None:
        """Apply the rules across fields to a record that is about to be stored."""

    def stored(self, call: Call, record: Json, sent: Json) -> None:
        """Carry a write over to other records."""

    def release(self, call: Call, record: Json, cascade: bool) -> None:
        """Refuse a delete, or let go of what depends on the record."""

    def derived(self, call: Call, record: Json) -> Json:
        """The fields of an answer that are not stored as they are shown."""
        return {}

    def filter_values(self, call: Call, record: Json, name: str) -> list[Any]:
        """The values by which the list filter `name` finds a record."""
        field = self.fields.get(name)
        value = record.get(field.stored_as or name if field else name)
        return value if isinstance(value, list) else [value]

    def lookup(self, call: Call, name: str, value: str) -> list[Json] | None:
        """The records that a filter matches, where an index knows them."""
        return call.store.find(self.kind, name, value) if name in self.indexed else None

    @cached_property
    def blank(self) -> Json:
        return schema.defaults(self.fields)

    def new_id(self) -> str:
        return new_id()

    def create(self, call: Call, body: Any, parent_id: str | None = None) -> Json:
        return self.insert(call, schema.parse(self.fields, body, call.site, "C", self.kind), parent_id)

    def insert(self, call: Call, sent: Json, parent_id: str | None) -> Json:
        sent = self._without_ignored(call, sent)
        project_id = call.account.project_id
        require(sent.get("project_id", project_id) == project_id, "The project in the body is not the caller's.")
        record = schema.overlay(self.fields, self.blank, sent, merge=False)
        now = call.cloud.timestamp()
        record.update(
            id=self.new_id(), project_id=project_id, created_at=now, updated_at=now, _serial=next(call.cloud.serials)
        )
        if self.path_parent:
            record[f"{self.path_parent}_id"] = call.get(self.path_parent, parent_id or "")["id"]
        self.prepare(call, record, sent)
        call.claim(self.kind, record, "PENDING_CREATE" if self.kind == "loadbalancer" else "PENDING_UPDATE")
        call.check_quota(self.kind, len(call.store.records[self.kind]))
        return self._save(call, record, sent, None)

    def update(self, call: Call, current: Json, body: Any) -> Json:
        return self.amend(call, current, schema.parse(self.fields, body, call.site, "U", self.kind))

    def amend(self, call: Call, current: Json, sent: Json) -> Json:
        sent = self.interpret_update(call, self._without_ignored(call, sent))
        call.claim(self.kind, current)
        record = schema.overlay(self.fields, current, sent, merge=call.switches.nested_put == "merge")
        record["updated_at"] = call.cloud.timestamp()
        return self._save(call, record, sent, current)

    def delete(self, call: Call, record: Json, cascade: bool = False) -> None:
        call.claim(self.kind, record, "PENDING_DELETE" if self.kind == "loadbalancer" else "PENDING_UPDATE")
        self.release(call, record, cascade)
        call.store.drop(self.kind, record["id"])

    def view(self, call: Call, record: Json) -> Json:
        shown = schema.project(self.fields, {**record, **self.derived(call, record)}, call.site)
        if self.kind not in ("loadbalancer", "listener") and call.is_shared(self.kind, record):
            shown.pop("created_at", None)
            shown.pop("updated_at", None)
        return shown

    def _save(self, call: Call, record: Json, sent: Json, previous: Json | None) -> Json:
        if call.is_shared(self.kind, record):
            for name in sent:
                require(not self.fields[name].dedicated, f"A shared {self.kind} does not support attribute {name}.")
        self.check(call, record, sent, previous)
        call.store.put(self.kind, record)
        self.stored(call, record, sent)
        return call.store.records[self.kind][record["id"]]

    def _without_ignored(self, call: Call, sent: Json) -> Json:
        ignored = call.switches.ignored_fields
        if not ignored or call.console:
            return sent
        return {name: sent[name] for name in sent if name not in ignored and f"{self.kind}.{name}" not in ignored}
