# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Change a resource's tags. Tags that the task does not list stay, unless it sets ``purge_tags``."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial

from .._api.elb import TAGS_PER_CALL
from .._engine.apply import Applier
from .._engine.comparison import Comparison
from .._engine.writes import SetField
from .._problems import Code, Problem
from .._resources.tags import SYSTEM_PREFIX, by_key
from .._schema.field import Record
from .._schema.options import OptionParser
from .scope import FLAG

TAG_OPTIONS = {"purge_tags": FLAG}
# The request that creates a resource accepts shorter tags than the calls for tags do.
LONGEST_KEY_AT_CREATION = 36
LONGEST_VALUE_AT_CREATION = 43


class Tagging:
    """A task's options ``tags`` and ``purge_tags``. The constructor adds their errors to the parser."""

    def __init__(
        self, arguments: Mapping[str, object], wanted: Record, parser: OptionParser, option_prefix: str
    ) -> None:
        self._purge = bool(arguments.get("purge_tags"))
        if self._purge and arguments.get("tags") is None:
            text = "This option needs the option tags. To remove all tags, set tags to {}."
            parser.errors.append(Problem(Code.MISSING_OPTION, f"{option_prefix}purge_tags", text))
        counts = Counter(tag["key"] for tag in wanted.get("tags", ()))
        for key, count in counts.items():
            if count > 1:
                text = f"The key {key!r} is listed twice."
                parser.errors.append(Problem(Code.CONFLICTING_OPTIONS, f"{option_prefix}tags", text))

    def with_all_tags(self, wanted: Record, live: Record | None) -> Record:
        """Return ``wanted`` with all the tags that the resource is to have."""
        if "tags" not in wanted:
            return wanted
        live_tags = by_key((live or {}).get("tags"))
        tags = {key: value for key, value in live_tags.items() if not self._purge or key.startswith(SYSTEM_PREFIX)}
        for tag in wanted["tags"]:
            key = tag["key"]
            if tag.get("state") == "absent":
                tags.pop(key, None)
            else:
                tags[key] = tag.get("value", live_tags.get(key, ""))
        return {**wanted, "tags": _as_list(tags)}


def tag_writes(comparison: Comparison) -> dict[str, type[SetField]]:
    """Return the write type for the tags, for ``Comparison.split``. Tags that fit into a creation need no write."""
    if comparison.before is None and _fit_into_creation(comparison.body.get("tags", [])):
        return {}
    return {"tags": SetTags}


class SetTags(SetField):
    """Delete the tags that are no longer wanted, then create or overwrite the wanted tags."""

    def send_requests(self, applier: Applier) -> None:
        old = by_key(self.old)
        new = by_key(self.new)
        current = dict(old)
        # Deleting comes first, so that the resource never has more tags than are allowed.
        for batch in _batches({key: value for key, value in old.items() if key not in new}):
            for tag in batch:
                del current[tag["key"]]
            self._send_batch(applier, "delete", batch, current)
        for batch in _batches({key: value for key, value in new.items() if old.get(key) != value}):
            for tag in batch:
                current[tag["key"]] = tag["value"]
            self._send_batch(applier, "create", batch, current)

    def _send_batch(self, applier: Applier, action: str, batch: list[Record], tags_after: Mapping[str, str]) -> None:
        request = partial(applier.api.change_tags, self.change.kind, self.id, action, batch)
        self.send_step(applier, request, _as_list(tags_after))


def _fit_into_creation(tags: list[Record]) -> bool:
    if len(tags) > TAGS_PER_CALL:
        return False
    return all(
        len(tag["key"]) <= LONGEST_KEY_AT_CREATION and len(tag["value"]) <= LONGEST_VALUE_AT_CREATION for tag in tags
    )


def _batches(tags: Mapping[str, str]) -> Iterator[list[Record]]:
    """Yield the tags in lists that each fit into one request."""
    tag_list = _as_list(tags)
    for start in range(0, len(tag_list), TAGS_PER_CALL):
        yield tag_list[start : start + TAGS_PER_CALL]


def _as_list(tags: Mapping[str, str]) -> list[Record]:
    """Return tags in the API's shape."""
    return [{"key": key, "value": value} for key, value in tags.items()]
