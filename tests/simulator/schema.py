"""Field declarations, and the checking, merging and default filling that follow from them."""

from __future__ import annotations

import copy
import enum
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .errors import invalid
from .messages import Json


class Site(enum.IntFlag):
    """A dialect on a cloud."""

    HUAWEI_V3 = 1
    HUAWEI_V2 = 2
    HUAWEI_V2_0 = 4
    OTC_V3 = 8
    OTC_V2_0 = 16


# Plain integers, because flag arithmetic is slow enough to show in a long list.
HUAWEI_V3 = int(Site.HUAWEI_V3)
OTC_V3 = int(Site.OTC_V3)
OTC_V2_0 = int(Site.OTC_V2_0)
V2 = int(Site.HUAWEI_V2)
V2_0 = int(Site.HUAWEI_V2_0 | Site.OTC_V2_0)
V3 = int(Site.HUAWEI_V3 | Site.OTC_V3)
HUAWEI = HUAWEI_V3 | V2
LEGACY = V2 | V2_0
EVERYWHERE = V3 | LEGACY


@dataclass(frozen=True)
class Field:
    type: type
    use: str = "CUR"  # accepted on Create, accepted on Update, Returned
    sites: int = EVERYWHERE
    default: Any = None
    required: bool = False
    nullable: bool = False
    span: tuple[int, int] | None = None  # of a number, or of a length
    choices: tuple[Any, ...] = ()
    pattern: str | None = None
    keys: Mapping[str, Field] | None = None  # of an object
    item: Field | None = None  # of a list
    numeral: bool = False  # takes both 301 and "301"
    dedicated: bool = False  # refused on a shared load balancer
    write_sites: int = EVERYWHERE  # narrows `sites` for requests
    update_sites: int = EVERYWHERE  # narrows it further for PUT
    read_sites: int = EVERYWHERE  # narrows `sites` for answers
    stored_as: str | None = None


Fields = Mapping[str, Field]

TEXT = Field(str, default="", span=(0, 255))
ALWAYS_UP = Field(bool, default=True, choices=(True,))
IDENTITY = {
    "id": Field(str, "R"),
    "project_id": Field(str, "CR", V3 | V2, write_sites=V3),
    "tenant_id": Field(str, "CR", LEGACY, stored_as="project_id"),
}
TIMES = {"created_at": Field(str, "R", V3), "updated_at": Field(str, "R", V3)}
PROTECTION = {
    "protection_status": Field(
        str, sites=HUAWEI, default="nonProtection", choices=("nonProtection", "consoleProtection")
    ),
    "protection_reason": Field(str, sites=HUAWEI, default="", span=(0, 255), pattern="[^<>]*"),
}
STRINGS = Field(list, item=Field(str))
TAG = Field(dict, keys={"key": Field(str, required=True, span=(1, 36)), "value": Field(str, default="", span=(0, 43))})
HOST_PATTERN = r"[A-Za-z0-9][A-Za-z0-9.-]*"


def number(low: int, high: int, default: int | None = None, **options: Any) -> Field:
    return Field(int, span=(low, high), default=default, **options)


def one_of(words: str, **options: Any) -> Field:
    return Field(str, choices=tuple(words.split()), **options)


def alphanumerics_and(characters: str) -> str:
    return f"[A-Za-z0-9{re.escape(characters)}]*"


def parse(fields: Fields, sent: Any, site: int, use: str, path: str) -> Json:
    """Check a request object and return a copy under the stored names. `use` is C or U."""
    if not isinstance(sent, dict):
        raise invalid(f"Invalid input for {path}: an object is expected.")
    parsed = {}
    for name, value in sent.items():
        field = fields.get(name)
        if field is None or not field.sites & field.write_sites & site or field.use == "R":
            raise invalid(f"Unrecognized attribute '{name}' in {path}.")
        if use not in field.use or (use == "U" and not field.update_sites & site):
            raise invalid(f"Attribute '{name}' of {path} cannot be {'updated' if use == 'U' else 'set at creation'}.")
        if value is None and not field.nullable:
            raise invalid(f"Invalid input for {path}.{name}: null is not allowed.")
        parsed[field.stored_as or name] = None if value is None else _parse_value(field, value, site, f"{path}.{name}")
    if use == "C":
        for name, field in fields.items():
            if field.required and field.sites & site and name not in sent:
                raise invalid(f"Required attribute '{name}' of {path} is not specified.")
    return parsed


def _parse_value(field: Field, value: Any, site: int, path: str) -> Any:
    if field.numeral and re.fullmatch("[0-9]{1,9}", str(value)):
        value = field.type(value)
    if not isinstance(value, field.type) or isinstance(value, bool) != (field.type is bool):
        raise invalid(f"Invalid input for {path}: {field.type.__name__} is expected.")
    checked: Any = value
    if field.span:
        low, high = field.span
        if not low <= (checked if field.type is int else len(checked)) <= high:
            measure = "value" if field.type is int else "length"
            raise invalid(f"Invalid input for {path}: the {measure} must be from {low} to {high}.")
    if field.choices and checked not in field.choices:
        raise invalid(f"Invalid input for {path}: {checked!r} is not in {list(field.choices)}.")
    if field.pattern and not re.fullmatch(field.pattern, checked):
        raise invalid(f"Invalid input for {path}: {checked!r} has the wrong format.")
    if field.item:
        return [_parse_item(field.item, item, site, f"{path}[{index}]") for index, item in enumerate(checked)]
    if field.keys is not None:
        for name in checked:
            if name not in field.keys or not field.keys[name].sites & site:
                raise invalid(f"Unrecognized attribute '{name}' in {path}.")
        return {
            name: None if inner is None else _parse_value(field.keys[name], inner, site, f"{path}.{name}")
            for name, inner in checked.items()
        }
    return copy.deepcopy(checked) if field.type in (dict, list) else checked


def _parse_item(field: Field, value: Any, site: int, path: str) -> Any:
    parsed = _parse_value(field, value, site, path)
    return parsed if field.keys is None else _settle(field.keys, {}, parsed, False, path)


def defaults(fields: Fields) -> Json:
    return {name: field.default for name, field in fields.items() if "R" in field.use and not field.stored_as}


def overlay(fields: Fields, current: Json, sent: Json, merge: bool) -> Json:
    """The record after a write. Stored values are never changed in place, so the two may share parts."""
    record = {**current, **sent}
    for name, value in sent.items():
        keys = fields[name].keys
        if keys is not None and value is not None:
            record[name] = _settle(keys, current.get(name) or {}, value, merge, name)
    return record


def _settle(keys: Fields, current: Json, sent: Json, merge: bool, path: str) -> Json:
    settled = {}
    for name, field in keys.items():
        if name in sent:
            value = sent[name]
            if field.keys is not None and value is not None:
                value = _settle(field.keys, current.get(name) or {}, value, merge, f"{path}.{name}")
        elif field.required and field.type is list:
            value = None  # a header list must come with its object, in a PUT too
        else:
            value = current.get(name) if merge or field.required else None
        if value is None and field.required:
            raise invalid(f"Required attribute '{name}' of {path} is not specified.")
        settled[name] = field.default if value is None else value
    return settled


def project(fields: Fields, record: Json, site: int) -> Json:
    """What one site shows of a record, under its own names."""
    shown = {}
    for name, field in fields.items():
        stored = field.stored_as or name
        if field.sites & field.read_sites & site and "R" in field.use and stored in record:
            value = record[stored]
            shown[name] = project(field.keys, value, site) if field.keys and isinstance(value, dict) else value
    return shown
