"""Indexed records, with the undo log behind rollback and stale reads."""

from __future__ import annotations

import contextlib
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from operator import itemgetter

from .clock import Clock
from .messages import Json, References

IndexKeys = Callable[[Json], Iterable[tuple[str, Hashable]]]
Version = tuple[str, str, Json | None]  # kind, id, record (None: absent)
OnWrite = Callable[["Store", str, str, Json | None], None]  # store, kind, id, previous record
BY_AGE = itemgetter("_serial")


class Store:
    """A record is replaced, never changed in place. Keys and kinds starting with an underscore are bookkeeping."""

    def __init__(self, index_keys: Mapping[str, IndexKeys], clock: Clock, on_write: OnWrite) -> None:
        self.clock = clock
        self.records: dict[str, dict[str, Json]] = {kind: {} for kind in index_keys}
        self._index_keys = index_keys
        self._on_write = on_write
        self._index: dict[tuple[str, str, Hashable], dict[str, Json]] = {}
        self._references: dict[tuple[str, str, Hashable], References] = {}
        self._undo: list[Version] = []
        self._hidden: deque[tuple[float, list[Version]]] = deque()

    def find(self, kind: str, index: str, value: Hashable) -> list[Json]:
        return sorted(self._index.get((kind, index, value), {}).values(), key=BY_AGE)

    def references(self, kind: str, index: str, value: Hashable) -> References:
        key = (kind, index, value)
        if key not in self._index:
            return References([])
        if key not in self._references:
            self._references[key] = References([record["id"] for record in self.find(*key)])
        return self._references[key]

    def first(self, kind: str, index: str, value: Hashable, other_than: str | None = None) -> Json | None:
        matches = self._index.get((kind, index, value), {}).values()
        return next((record for record in matches if record["id"] != other_than), None)

    def count(self, kind: str, index: str, value: Hashable) -> int:
        return len(self._index.get((kind, index, value), ()))

    def put(self, kind: str, record: Json) -> None:
        self._write((kind, record["id"], record))

    def patch(self, kind: str, record_id: str, changes: Json) -> None:
        self.put(kind, {**self.records[kind][record_id], **changes})

    def drop(self, kind: str, record_id: str) -> None:
        self._write((kind, record_id, None))

    @contextlib.contextmanager
    def transaction(self, lag_seconds: float = 0.0) -> Iterator[None]:
        """All or nothing. A write without lag also ends the lag of those before it, to keep their order."""
        self._undo = []
        try:
            yield
        except BaseException:
            for version in reversed(self._undo):
                self._swap(version)
            raise
        if lag_seconds:
            self._hidden.append((self.clock.now() + lag_seconds, self._undo))
        else:
            self._hidden.clear()

    @contextlib.contextmanager
    def as_readers_see_it(self) -> Iterator[None]:
        while self._hidden and self._hidden[0][0] <= self.clock.now():
            self._hidden.popleft()
        redo = [self._swap(version) for entry in reversed(self._hidden) for version in reversed(entry[1])]
        try:
            yield
        finally:
            for version in reversed(redo):
                self._swap(version)

    def _write(self, version: Version) -> None:
        previous = self._swap(version)
        self._undo.append(previous)
        self._on_write(self, *previous)

    def _swap(self, version: Version) -> Version:
        kind, record_id, record = version
        previous = self.records[kind].get(record_id)
        # Built first, so that a value which cannot be indexed changes nothing.
        keys = set(self._index_keys[kind](record)) if record else set()
        previous_keys = set(self._index_keys[kind](previous)) if previous else set()
        for name, value in keys ^ previous_keys:
            self._references.pop((kind, name, value), None)
        for name, value in previous_keys - keys:
            bucket = self._index[kind, name, value]
            del bucket[record_id]
            if not bucket:
                del self._index[kind, name, value]
        if record:
            self.records[kind][record_id] = record
            for name, value in keys:
                self._index.setdefault((kind, name, value), {})[record_id] = record
        else:
            del self.records[kind][record_id]
        return kind, record_id, previous
