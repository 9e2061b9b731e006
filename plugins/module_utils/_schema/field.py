# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""How a resource and its fields are declared. The declarations themselves are in the package ``_resources``.

Argument specs, validation, comparisons, request bodies, exports and the modules' documentation all follow from the
declarations. For example, this line declares a member's weight:

    Field("weight", "int", bounds=(0, 100), server_default=1)

A spec describes a whole service for ``elb_service``. (It is not Ansible's argument spec.)
An export is a spec that was generated from the live resources.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from .._dialect import ALL_VERSIONS, Dialect
from .._problems import Problem
from .shapes import Shape

# A resource, or an object inside a resource, as a dict. The keys are the field names of the v3 API.
# A live record says what the cloud has. A wanted record has only the fields that a task sets.
Record = dict[str, Any]

# A live record lists under this key which keys the server's answer had.
ANSWER_KEYS = "_answered"
# A wanted record from an export has its deferred errors under this key, by field name.
# A deferred error counts only if the field has to be written.
DEFERRED_ERRORS = "_objections"
# Among the deferred errors, this key holds the errors that concern several fields. These errors count only for a new
# resource, because an update is checked again together with the live record.
AT_CREATION = ""
# This key marks a wanted record that comes from an export. A default value in such a record does not have to be sent.
FROM_EXPORT = "_restated"


@dataclass(frozen=True, eq=False)
class Field:
    """One field of the v3 API, and the option that sets the field."""

    # The name and the type.

    # This is the field's name in the v3 API, and its key in a record.
    name: str
    # The type is str, int, bool or dict. For a list, this is the type of each item.
    type: str = "str"
    # The value is a list. The order of its items does not count in a comparison.
    is_list: bool = False
    # A value of the type dict is an object with these subfields.
    fields: tuple[Field, ...] = ()
    # The value is the name or id of a resource of this kind.
    ref: str = ""

    # How the user writes the option.

    # The option has this name instead of ``name``. The API's name then becomes an alias.
    option: str = ""
    # The option is also accepted under these names.
    aliases: tuple[str, ...] = ()
    # Exports and messages use this alias for a resource that is given by name. Results keep the API's field name.
    name_alias: str = ""
    # The option is a plain dict, whose keys are the names of the subfields in any letter case.
    any_case_keys: bool = False
    # The value never appears in a log, a message or a diff.
    secret: bool = False

    # Which values are valid.

    # The value must be one of these. The user may write text in any letter case.
    choices: tuple[Any, ...] = ()
    # Only some of the vendors' documents list these further choices, so they are accepted with a warning.
    disputed: tuple[str, ...] = ()
    # The cloud keeps adding choices, so an unknown value is accepted with a warning.
    open_choices: bool = False
    # Each key is another name for a choice, in upper case. Its value is the choice.
    synonyms: Mapping[str, str] = dataclasses.field(default_factory=dict)
    # These are the lowest and the highest number. For text, they limit the length.
    bounds: tuple[int, int] | None = None
    # A list may have this many items. 0 means that there is no limit.
    max_items: int = 0
    # The whole text must match this regular expression.
    pattern: str = ""
    # An error message describes ``pattern`` with these words, after "must be".
    pattern_text: str = ""
    # Only some of the vendors' documents allow this wider pattern, so a match is accepted with a warning.
    disputed_pattern: str = ""

    # Where the field is available.

    # These API versions have the field.
    versions: tuple[str, ...] = ALL_VERSIONS
    # A spec needs at least this format version to have the option.
    format_version: int = 1
    # Open Telekom Cloud does not document the field.
    huawei_only: bool = False
    # Open Telekom Cloud does not document these values of the field.
    huawei_values: tuple[Any, ...] = ()
    # Only a resource with one of these protocols may have the field. If this is empty, any protocol will do.
    protocols: tuple[str, ...] = ()
    # The field works only on a listener that has advanced forwarding (``enhance_l7policy_enable``) turned on.
    needs_advanced_forwarding: bool = False

    # What an omitted or empty value means.

    # The resource or object that has the field cannot be created without a value.
    required: bool = False
    # This collection sends this value for an omitted option, but only when it creates the resource or object.
    default: Any = None
    # The server means this value when the key is null or missing in its answer.
    server_default: Any = None
    # Some regions give a new resource another value than ``server_default``.
    default_varies: bool = False
    # The cloud chooses a value if the option is omitted, so a dry run cannot know the value.
    # A diff shows the field only if the value changes.
    chosen_by_cloud: bool = False
    # The user can clear the field with an empty value, which is sent as null.
    nullable: bool = False
    # The object has no effect while the subfield with this name is empty or false.
    enabled_by: str = ""
    # The field may be missing from an answer although the field is set.
    may_be_unreported: bool = False

    # When the field is sent, and whether it can change.

    # This subfield is in every request that has its object.
    always_sent: bool = False
    # The option is accepted, but no request has the field.
    never_sent: bool = False
    # The field is sent at creation. No live record has the field, so it is never compared.
    write_only: bool = False
    # A warning gives this advice when a ``write_only`` option has no effect, because the resource exists already.
    advice_after_creation: str = ""
    # The field cannot be changed after the creation.
    create_only: bool = False
    # Some of the vendors' documents say that the field cannot be changed after the creation.
    update_disputed: bool = False
    # The field can be changed only while it is empty.
    set_once: bool = False
    # The field cannot be turned off again.
    cannot_disable: bool = False
    # A deletion by name checks that the resource has the given value. None means the same as ``create_only``.
    identifies: bool | None = None

    # Functions that read the user's value. They run in this order.
    # For a list, all functions but ``to_list`` and ``complete`` get one item at a time.

    # This turns the other forms that a list option accepts into a list. It may raise InvalidInput.
    to_list: Callable[[Any], Any] | None = None
    # This removes text that is not part of the value.
    clean: Callable[[str], str] | None = None
    # This finds further problems in a value that is otherwise valid. Their paths are relative to the option.
    check: Callable[[Any], Iterable[Problem]] | None = None
    # This returns the value as a record spells it. It may raise ValueError, with a message for the user.
    normalize: Callable[[Any], Any] | None = None

    # Functions that read, merge, compare, send and show a record's value.

    # This turns the server's spelling into the record's spelling. It may raise ValueError.
    from_api: Callable[[Any], Any] | None = None
    # This gets the merged value, the live value and the wanted value. It returns the value after the task.
    complete: Callable[[Any, Any, Any], Any] | None = None
    # This returns a key that is equal for values that mean the same.
    compare_as: Callable[[Any], Hashable] | None = None
    # This turns the record's spelling into the server's spelling.
    to_api: Callable[[Any], Any] | None = None
    # This returns the value as diffs and exports show it.
    display: Callable[[Any], Any] | None = None

    @property
    def option_name(self) -> str:
        return self.option or self.name

    @property
    def empty(self) -> int | str:
        """Return the option's value that clears a nullable field without subfields.

        A number is cleared with 0, unless 0 is a valid value. All other fields are cleared with "".
        """
        if self.type == "int" and self.bounds and self.bounds[0] > 0:
            return 0
        return ""


@dataclass(frozen=True, eq=False)
class Resource:
    """A kind of resource, such as the pool."""

    # The names.

    # This is the API's name for one such resource.
    kind: str
    # This is the API's name for a list of such resources. It is also the list's key in a spec and in a query's result.
    plural: str
    # Messages call the resource by this name.
    noun: str

    # What a record has.

    # The user can set these fields.
    fields: tuple[Field, ...]
    # Only the server sets these keys. A record gets the value given here if the key is missing from the answer.
    reported: Mapping[str, Any]
    # Code relies on these shapes of ``reported`` values. An answer with another shape fails the task.
    reported_shapes: Mapping[str, Shape] = dataclasses.field(default_factory=dict)
    # This finishes a record that was just read, in place. It gets the record and the server's object.
    refine: Callable[[Record, Mapping[str, Any]], None] | None = None
    # This finds the problems that concern several fields. The record that it gets may lack any key.
    check: Callable[[Record, Dialect], Iterable[Problem]] | None = None

    # Where the resource belongs.

    # The resource belongs to a resource of this kind. If this is empty, the resource belongs to the project.
    parent: str = ""
    # A part is written inside its parent's options and has no id there, as a member is in a pool.
    is_part: bool = False

    # Where the resource is available.

    # These API versions have the resource.
    versions: tuple[str, ...] = ALL_VERSIONS
    # A spec needs at least this format version to have the resource.
    format_version: int = 1

    # What a creation risks.

    # The server accepts a second resource with exactly the same values.
    can_be_duplicated: bool = False
    # The resource costs money.
    is_billed: bool = False

    @property
    def stored_fields(self) -> list[Field]:
        """Return the fields that a live record has."""
        return [field for field in self.fields if not (field.write_only or field.never_sent)]

    def field(self, name: str) -> Field:
        return next(field for field in self.fields if field.name == name)
