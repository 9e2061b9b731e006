# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The IP address group, and a listener's use of such groups."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping

from .._dialect import V3
from .._problems import Code, Problem
from .._schema.field import Field, Record, Resource
from .._schema.shapes import REFERENCE_LIST, WrongShape
from .common import DESCRIPTION, LOOKS_LIKE_ID, NAME, TIME_SHAPES, TIMES
from .ip_list import LONGEST_DESCRIPTION, entries_as_list, normalize_network


def _read_network(text: str) -> str:
    try:
        return normalize_network(text)
    except ValueError:
        return text


def merged_entries(entries: Iterable[Record], others: Iterable[Record] = ()) -> list[Record]:
    """Return one entry for each network. An omitted description comes from the same network in ``others``."""
    other_descriptions = {entry["ip"]: entry["description"] for entry in others}
    descriptions: dict[str, str] = {}
    for entry in entries:
        network = entry["ip"]
        # Among duplicates, the first description that is not empty wins.
        if not descriptions.get(network):
            descriptions[network] = entry.get("description", other_descriptions.get(network, ""))
    return [{"ip": network, "description": text} for network, text in descriptions.items()]


def _refine(group: Record, _raw: Mapping[str, object]) -> None:
    entries = group["ip_list"]
    without_address = [entry for entry in entries if entry["ip"] is None]
    if 0 < len(without_address) < len(entries):
        # Entries with and without an address cannot be sorted together.
        raise WrongShape("ip_list", "a list of objects that each have an ip")
    # Sorting makes the same description win among duplicates, whatever the server's order is.
    group["ip_list"] = merged_entries(sorted(entries, key=lambda entry: (entry["ip"], entry["description"])))


IP_LIST = Field(
    "ip_list",
    "dict",
    is_list=True,
    to_list=entries_as_list,
    fields=(
        Field("ip", required=True, normalize=normalize_network, from_api=_read_network),
        Field("description", bounds=(0, LONGEST_DESCRIPTION), server_default=""),
    ),
    required=True,
    complete=lambda merged, live, _wanted: merged_entries(merged, live or ()),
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
    reported_shapes={"listeners": REFERENCE_LIST, **TIME_SHAPES},
    refine=_refine,
    can_be_duplicated=True,
    versions=V3,
)


def _references_as_list(given: object) -> object:
    if not isinstance(given, str):
        return given
    if not given:
        return []
    # The API joins ids with commas. But a name may have a comma too, so only a list of ids is split.
    parts = given.replace(" ", "").split(",")
    if all(LOOKS_LIKE_ID.fullmatch(part) for part in parts):
        return parts
    return [given]


def groups_of(listener: Record) -> list[str]:
    """Return the ids of the listener's IP address groups, whether access control is on or off."""
    access = listener.get("ipgroup") or {}
    return list(access.get("ipgroup_id") or ())


def access_control_type(listener: Record) -> str:
    """Return the type of the listener's access control: ``white``, ``black``, or an empty string if it is off."""
    access = listener.get("ipgroup") or {}
    if not access.get("enable_ipgroup"):
        return ""
    return str(access.get("type") or "white")


def _comparable_access(access: Record) -> Hashable:
    groups = frozenset(groups_of({"ipgroup": access}))
    if not groups:
        return None
    return groups, bool(access.get("enable_ipgroup")), access.get("type") or "white"


def _check_access(access: Record) -> Iterator[Problem]:
    # An empty variable must not open a listener that the task means to restrict.
    if access.get("ipgroup_id") == [] and (access.get("enable_ipgroup") or "type" in access):
        text = "The list is empty, which would allow access for everybody. If you want that, leave out the other keys."
        yield Problem(Code.CONFLICTING_OPTIONS, "ipgroup", text)


def _complete_access(merged: Record, _live: Record | None, wanted: Record) -> Record | None:
    """List each group once. An empty list of groups removes the access control."""
    if "ipgroup_id" not in wanted:
        return merged
    if not wanted["ipgroup_id"]:
        return None
    return {**merged, "ipgroup_id": list(dict.fromkeys(wanted["ipgroup_id"]))}


ACCESS_CONTROL = Field(
    "ipgroup",
    "dict",
    fields=(
        Field(
            "ipgroup_id",
            is_list=True,
            to_list=_references_as_list,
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
    complete=_complete_access,
    compare_as=_comparable_access,
    # This is called only for the value None, which removes the access control. The request then has an empty object.
    to_api=lambda _detached: {},
    versions=V3,
)
