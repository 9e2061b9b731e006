# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Change tags in place. Those that others added stay, unless the task purges."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

from .._api.elb import TAGS_PER_CALL
from .._engine.apply import Applier
from .._engine.comparison import Comparison
from .._engine.writes import SetField
from .._resources.tags import SYSTEM_PREFIX, by_key
from .._schema.field import Record
from .._schema.options import OptionParser
from .scope import FLAG

TAG_OPTIONS = {"purge_tags": FLAG}


class Tagging:
    def __init__(self, arguments: Mapping[str, Any], wanted: Record, parser: OptionParser, prefix: str) -> None:
        self._purge = bool(arguments.get("purge_tags"))
        if self._purge and arguments.get("tags") is None:
            parser.errors.append(f"{prefix}purge_tags: needs tags; to remove them all, give tags: {{}}")
        counts = Counter(tag["key"] for tag in wanted.get("tags", ()))
        parser.errors += [
            f"{prefix}tags: the key {key!r} is listed twice" for key, count in counts.items() if count > 1
        ]

    def completed(self, wanted: Record, live: Record | None) -> Record:
        """Return ``wanted`` with all the tags that the resource is to have."""
        if "tags" not in wanted:
            return wanted
        held = by_key((live or {}).get("tags"))
        tags = {key: value for key, value in held.items() if not self._purge or key.startswith(SYSTEM_PREFIX)}
        for tag in wanted["tags"]:
            if tag.get("state") == "absent":
                tags.pop(tag["key"], None)
            else:
                tags[tag["key"]] = tag.get("value", held.get(tag["key"], ""))
        return {**wanted, "tags": [{"key": key, "value": value} for key, value in tags.items()]}


def tag_writes(comparison: Comparison) -> dict[str, type[SetField]]:
    """Return the write for the tags, unless they go with a creation. That takes less than the tags' own calls."""
    tags = comparison.body.get("tags", ())
    is_small = len(tags) <= TAGS_PER_CALL and all(len(tag["key"]) <= 36 and len(tag["value"]) <= 43 for tag in tags)
    return {} if comparison.before is None and is_small else {"tags": SetTags}


class SetTags(SetField):
    """Delete the tags that go, then create or overwrite the others."""

    def send_requests(self, applier: Applier) -> None:
        old, new = by_key(self.old), by_key(self.new)
        gone = [{"key": key, "value": value} for key, value in old.items() if key not in new]
        differing = [{"key": key, "value": value} for key, value in new.items() if old.get(key) != value]
        held = dict(old)
        # Removing comes first, so that the limit is not passed on the way.
        for action, tags in (("delete", gone), ("create", differing)):
            for start in range(0, len(tags), TAGS_PER_CALL):
                some = tags[start : start + TAGS_PER_CALL]
                for tag in some:
                    if action == "delete":
                        del held[tag["key"]]
                    else:
                        held[tag["key"]] = tag["value"]
                request = partial(applier.api.change_tags, self.change.kind, self.id, action, some)
                self.send_step(applier, request, [{"key": key, "value": value} for key, value in held.items()])
