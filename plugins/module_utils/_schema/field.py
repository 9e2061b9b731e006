# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""How a resource and its fields are declared."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .._dialect import ALL_VERSIONS, Dialect
from .._problems import Problem

# A resource or a part of one, keyed by the v3 API's field names.
Record = dict[str, Any]
# In a live record, the keys of the server's answer. In a wanted one, the faults that were put off, by field.
ANSWER_KEYS, DEFERRED_ERRORS = "_answered", "_objections"
# Stands for a field among those faults, for the ones between fields. An update is checked against the live state.
AT_CREATION = ""
# In a wanted record that comes from an export, whose defaults are no wish to have them sent.
FROM_EXPORT = "_restated"


@dataclass(frozen=True, eq=False)
class Field:
    """One field of the v3 API, and the option that sets it."""

    name: str
    type: str = "str"  # of each item if ``is_list``
    is_list: bool = False  # a list, compared without order
    fields: tuple[Field, ...] = ()
    any_case_keys: bool = False  # ``fields`` are keys of a plain dict option, in any letter case
    option: str = ""  # if it is not ``name``, which then becomes an alias
    aliases: tuple[str, ...] = ()
    name_alias: str = ""  # the alias to write a name under, where results have to keep the API's spelling
    ref: str = ""  # the kind of resource that the value names

    choices: tuple[Any, ...] = ()
    disputed: tuple[str, ...] = ()  # further choices, which only some sources list
    open_choices: bool = False  # the cloud keeps adding choices
    synonyms: Mapping[str, str] = field(default_factory=dict)
    bounds: tuple[int, int] | None = None  # of a number, or of a text's length
    max_items: int = 0  # items of a list
    pattern: str = ""
    pattern_text: str = ""  # ``pattern`` in words
    disputed_pattern: str = ""  # a wider one, which only some sources allow
    versions: tuple[str, ...] = ALL_VERSIONS
    format_version: int = 1  # the first format of a spec that has this option
    huawei_only: bool = False  # Open Telekom Cloud does not document the field
    huawei_values: tuple[Any, ...] = ()  # the values that Open Telekom Cloud does not document
    protocols: tuple[str, ...] = ()  # of the resources that may have the field; empty for all
    needs_advanced_forwarding: bool = False  # needs advanced forwarding on the listener

    required: bool = False  # to create the object that holds the field
    default: Any = None  # used only when that object is created
    server_default: Any = None  # what the server means by null or a missing key
    default_varies: bool = False  # some regions create it with another value than ``server_default``
    nullable: bool = False  # an empty value is sent as null
    enabled_by: str = ""  # the sub-field without which the object has no effect
    always_sent: bool = False  # whenever the object that holds it is

    create_only: bool = False
    identifies: bool | None = None  # a deletion by name checks it; by default, if it is ``create_only``
    update_disputed: bool = False  # some sources make it ``create_only``
    set_once: bool = False  # updatable only while empty
    cannot_disable: bool = False  # cannot be turned off again
    write_only: bool = False  # sent at creation, never returned, so never compared
    # For an ``write_only`` field that has no effect on an existing resource: what to do instead.
    advice_after_creation: str = ""
    may_be_unreported: bool = False  # an answer without it does not say that it is off
    never_sent: bool = False  # an option that is no part of a request
    secret: bool = False
    chosen_by_cloud: bool = (
        False  # by the cloud if omitted, so a dry run cannot know it; shown in a diff only if it changes
    )

    to_list: Callable[[Any], Any] | None = None  # from a list's other shapes; may raise InvalidInput
    clean: Callable[[str], str] | None = None  # drops what is not part of the value, before any check
    check: Callable[[Any], Iterable[Problem]] | None = None  # on a valid value; paths are inside this option
    normalize: Callable[[Any], Any] | None = None  # from a user's spelling; may raise ValueError
    from_api: Callable[[Any], Any] | None = None  # from the server's spelling
    to_api: Callable[[Any], Any] | None = None  # to the server's spelling
    complete: Callable[[Any, Any, Any], Any] | None = None  # (merged, live, wanted) to the final value
    compare_as: Callable[[Any], Hashable] | None = None
    display: Callable[[Any], Any] | None = None  # in diffs and exports

    @property
    def option_name(self) -> str:
        """Return the option's name."""
        return self.option or self.name

    @property
    def empty(self) -> Any:
        """Return the option that clears a plain nullable field. A number takes "" only if 0 is one of its values."""
        return 0 if self.type == "int" and self.bounds and self.bounds[0] > 0 else ""


@dataclass(frozen=True, eq=False)
class Resource:
    """A kind of resource."""

    # The API's name for one such resource.
    kind: str
    # The API's name for a list of them. It is also their key in a spec and in a query's result.
    plural: str
    # What messages call it.
    noun: str
    fields: tuple[Field, ...]
    reported: Mapping[str, Any]  # read-only fields, each with its value when missing
    check: Callable[[Record, Dialect], Iterable[Problem]] | None = None  # any key may be missing
    refine: Callable[[Record, Record], None] | None = None  # (record, the server's object), in place
    can_be_duplicated: bool = False  # the server takes a second one that is just the same
    is_billed: bool = False
    versions: tuple[str, ...] = ALL_VERSIONS
    # The kind that it belongs to. Empty if it belongs to the project.
    parent: str = ""
    # A part is written inside its parent's options and has no id there, as a member is in a pool.
    is_part: bool = False
    # The first format of a spec that can hold it.
    format_version: int = 1

    @property
    def stored_fields(self) -> list[Field]:
        """Return the fields that a live record has."""
        return [field for field in self.fields if not (field.write_only or field.never_sent)]

    def field(self, name: str) -> Field:
        return next(field for field in self.fields if field.name == name)
