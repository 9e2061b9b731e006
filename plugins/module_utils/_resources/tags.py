# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The tags of a load balancer or a listener."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from .._dialect import V3
from .._schema.field import Field, Record

# The cloud itself sets the tags whose keys start with this text.
SYSTEM_PREFIX = "_sys_"


def _tags_as_list(given: object) -> object:
    if not isinstance(given, Mapping):
        return given
    return [{"key": key, "value": value} for key, value in given.items() if value is not None]


TAGS = Field(
    "tags",
    "dict",
    is_list=True,
    to_list=_tags_as_list,
    fields=(
        Field("key", required=True, pattern=".+", pattern_text="text that is not empty"),
        Field("value", server_default="", always_sent=True),
        Field("state", choices=("present", "absent"), never_sent=True),
    ),
    versions=V3,
    format_version=2,
)


def by_key(tags: Iterable[Record] | None) -> dict[str, str]:
    """Return the value of each tag, by the tag's key."""
    return {tag["key"]: tag["value"] for tag in tags or ()}


def without_system_tags(tags: Iterable[Record]) -> list[Record]:
    """Return the tags that the cloud has not set itself."""
    return [tag for tag in tags if not tag["key"].startswith(SYSTEM_PREFIX)]
