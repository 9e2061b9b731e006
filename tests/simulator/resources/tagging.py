"""What the tags of a load balancer or listener may be, and how the older dialects show them."""

from __future__ import annotations

import re

from ..cloud import Call
from ..errors import require
from ..messages import Json

BAD_TAG, BAD_SET = "VPC.1801", "VPC.1814"
PLAIN, CHINESE = "A-Za-z0-9_\\-", "\u4e00-\u9fff"
NOT_BANNED = "^=*<>\\\\,|/\x00-\x1f"


def check_tag(call: Call, key: str, value: str, code: str = BAD_TAG) -> None:
    key_length, value_length = map(int, call.switches.tag_lengths.split("/"))
    require(0 < len(key) <= key_length, f"A tag's key has 1 to {key_length} characters.", code)
    require(len(value) <= value_length, f"A tag's value has at most {value_length} characters.", code)
    if call.switches.tag_characters == "all_but_banned":
        in_keys = in_values = NOT_BANNED
    else:
        in_keys, in_values = (PLAIN, PLAIN) if call.otc else (PLAIN + CHINESE, f"{PLAIN}{CHINESE}.")
    allowed = re.fullmatch(f"[{in_keys}]*", key) and re.fullmatch(f"[{in_values}]*", value)
    require(allowed, f"Tag {key!r} has a character that is not allowed.", code)


def check_set(call: Call, tags: list[Json], code: str = BAD_SET) -> None:
    require(len({tag["key"] for tag in tags}) == len(tags), "A tag's key is given twice.", code)
    limit = call.switches.tags_per_resource
    require(len(tags) <= limit, f"A resource has at most {limit} tags.", code)


def check_at_creation(call: Call, tags: list[Json]) -> None:
    for tag in tags:
        check_tag(call, tag["key"], tag["value"], "ELB.8902")
    check_set(call, tags, "ELB.8902")


def shown_tags(call: Call, record: Json) -> Json:
    return {"tags": [f"{tag['key']}={tag['value']}" for tag in record["tags"]]} if call.legacy else {}
