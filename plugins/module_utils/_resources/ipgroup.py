# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The IP address group, and a listener's use of such groups."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from typing import Any

from .._dialect import V3
from .._schema.field import Field, Record, Resource
from .common import DESCRIPTION, LOOKS_LIKE_ID, NAME, TIMES
from .ip_list import LONGEST_DESCRIPTION, accept_network, spread_entries


def _read_network(text: str) -> str:
    try:
        return accept_network(text)
    except ValueError:
        return text


def merged_entries(entries: Iterable[Record], others: Iterable[Record] = ()) -> list[Record]:
    """Return each network once. Where an entry omits its description, that of the same one in ``others`` stays."""
    known = {item["ip"]: item["description"] for item in others}
    descriptions: dict[str, str] = {}
    for item in entries:
        descriptions[item["ip"]] = descriptions.get(item["ip"]) or item.get("description", known.get(item["ip"], ""))
    return [{"ip": network, "description": text} for network, text in descriptions.items()]


def _refine(group: Record, _raw: Record) -> None:
    # Sorted, so that the same description survives whatever the server's order.
    group["ip_list"] = merged_entries(sorted(group["ip_list"], key=lambda item: (item["ip"], item["description"])))


IP_LIST = Field(
    "ip_list",
    "dict",
    is_list=True,
    to_list=spread_entries,
    fields=(
        Field("ip", required=True, normalize=accept_network, from_api=_read_network),
        Field("description", bounds=(0, LONGEST_DESCRIPTION), server_default=""),
    ),
    required=True,
    complete=lambda wanted, live, _wanted: merged_entries(wanted, live or ()),
    display=lambda entry: entry if entry["description"] else entry["ip"],
    to_api=lambda entry: entry if entry["description"] else {"ip": entry["ip"]},
)
IPGROUP = Resource(
    "ipgroup",
    plural="ipgroups",
    noun="IP address group",
    format_version=2,
    fields=(NAME, DESCRIPTION, IP_LIST),
    reported={"listeners": [], "project_id": None, "enterprise_project_id": None, **TIMES},
    refine=_refine,
    can_be_duplicated=True,
    versions=V3,
)


def _spread_references(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    # The API joins ids with commas, but a name may hold one too.
    parts = given.replace(" ", "").split(",")
    return parts if all(map(LOOKS_LIKE_ID.fullmatch, parts)) else [given] if given else []


def groups_of(listener: Record) -> list[str]:
    """Return the ids of its groups, whether its access control is on or off."""
    return list((listener.get("ipgroup") or {}).get("ipgroup_id") or ())


def enforced_as(listener: Record) -> str:
    """Return ``white`` or ``black``; nothing if its access control is off."""
    access = listener.get("ipgroup") or {}
    return str(access.get("type") or "white") if access.get("enable_ipgroup") else ""


def _meaning(access: Record) -> Hashable:
    listener = {"ipgroup": access}
    groups = frozenset(groups_of(listener))
    return (groups, bool(access.get("enable_ipgroup")), access.get("type") or "white") if groups else None


def _check_access(access: Record) -> Iterator[str]:
    # An empty variable must not open a listener that the task means to restrict.
    if access.get("ipgroup_id") == [] and (access.get("enable_ipgroup") or "type" in access):
        yield ".ipgroup: is empty, which would admit everybody; if that is meant, leave the other keys out"


def _completed(merged: Record, _live: Record | None, wanted: Record) -> Record | None:
    if "ipgroup_id" not in wanted:
        return merged
    return {**merged, "ipgroup_id": list(dict.fromkeys(wanted["ipgroup_id"]))} if wanted["ipgroup_id"] else None


ACCESS_CONTROL = Field(
    "ipgroup",
    "dict",
    fields=(
        Field(
            "ipgroup_id",
            is_list=True,
            to_list=_spread_references,
            option="ipgroup",
            ref="ipgroup",
            required=True,
            format_version=2,
        ),
        Field("enable_ipgroup", "bool", server_default=False, default=True, always_sent=True),
        Field("type", choices=("white", "black"), server_default="white", always_sent=True),
    ),
    enabled_by="enable_ipgroup",
    check=_check_access,
    complete=_completed,
    compare_as=_meaning,
    to_api=lambda _detached: {},
    versions=V3,
)
