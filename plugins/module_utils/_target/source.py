# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A source is one place that has connection settings: the task's options, a family of variables, or clouds.yaml.

An "entry" is the block for one cloud in clouds.yaml. A "setting" is this collection's name for a value, such as
``region``. Its "spelling" is the name that the user wrote, such as OS_REGION_NAME.
A list of sources is always sorted by precedence, the highest first. ``sources.py`` defines that order.
"""

from __future__ import annotations

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .._errors import InvalidInput
from .._problems import Code, Problem
from .._schema.options import SURROGATE
from .._schema.sizes import LONGEST_PLAIN_TEXT, LONGEST_TEXT, too_long

# For each setting, the keys or variables that can hold it. The first key that has a value counts.
KeyTable = Mapping[str, tuple[str, ...]]


class SourceType(enum.Enum):
    # No source was found. See ``no_source``.
    NONE = enum.auto()
    TASK_OPTIONS = enum.auto()
    ELB_VARIABLES = enum.auto()
    # An entry of clouds.yaml that the task's option ``cloud`` names or holds.
    ENTRY_FROM_TASK = enum.auto()
    # An entry of clouds.yaml that ELB_CLOUD or OS_CLOUD names.
    ENTRY_FROM_VARIABLE = enum.auto()
    # The variables of other tools: Huawei's Terraform provider, Huawei's SDKs, and the OpenStack tools.
    HW_VARIABLES = enum.auto()
    SDK_VARIABLES = enum.auto()
    OS_VARIABLES = enum.auto()


@dataclass(eq=False)
class Source:
    """The settings from one place. ``source["region"]`` is a setting's value, or empty if it is not set."""

    type: SourceType = SourceType.NONE
    # What messages call the source, such as "OS_*".
    label: str = ""
    # The value of each setting that is set, by our name for the setting.
    values: dict[str, str] = field(default_factory=dict, repr=False)
    # The user's name for each setting, such as "OS_REGION_NAME" for "region".
    spellings: dict[str, str] = field(default_factory=dict)
    # The regions that an entry lists.
    regions: Sequence[str] = ()

    def __getitem__(self, setting: str) -> str:
        return self.values.get(setting, "")

    @property
    def is_found(self) -> bool:
        """Tell whether this is a real source, and not the result of ``no_source``."""
        return self.type is not SourceType.NONE

    @property
    def is_for_this_collection(self) -> bool:
        """Tell whether this is the task's options or ELB_*. No other tool reads them, so they are for the task."""
        return self.type in (SourceType.TASK_OPTIONS, SourceType.ELB_VARIABLES)

    @property
    def is_entry(self) -> bool:
        return self.type in (SourceType.ENTRY_FROM_TASK, SourceType.ENTRY_FROM_VARIABLE)

    @property
    def is_variables(self) -> bool:
        return self.type is SourceType.ELB_VARIABLES or self.is_other_tool_variables

    @property
    def is_other_tool_variables(self) -> bool:
        """Tell whether the source is another tool's variables, which may be left in the shell from other work.

        An entry of clouds.yaml is neither this nor ``is_for_this_collection``.
        """
        return self.type in (SourceType.HW_VARIABLES, SourceType.SDK_VARIABLES, SourceType.OS_VARIABLES)

    @property
    def follows_openstack(self) -> bool:
        """Tell whether the settings have the meaning that the OpenStack tools give them."""
        return self.is_entry or self.type is SourceType.OS_VARIABLES

    def has_any(self, *settings: str) -> bool:
        return any(self[setting] for setting in settings)

    def name_as_written(self, *settings: str) -> str:
        """Return the user's name for the first of these settings that is set, or else for the first setting."""
        setting = next((name for name in settings if self[name]), settings[0])
        return self.spellings.get(setting, setting)

    def load(self, key_table: KeyTable, given: Mapping[str, object], spelling_suffix: str = "") -> Source:
        """Copy the table's settings from ``given``, and return the source.

        An empty value counts as not set, because AWX injects the blank fields of a credential that way.
        """
        for setting, keys in key_table.items():
            self.spellings[setting] = keys[0] + spelling_suffix
            for key in keys:
                if key in given and given[key] not in (None, ""):
                    self.spellings[setting] = key + spelling_suffix
                    self.values[setting] = self._checked(setting, str(given[key]))
                    break
        return self

    def _checked(self, setting: str, text: str) -> str:
        spelling = self.spellings[setting]
        if SURROGATE.search(text):
            raise InvalidInput(Problem(Code.INVALID_VALUE, spelling, "The value must be valid UTF-8 text."))
        limit = LONGEST_TEXT if setting in ("token", "security_token") else LONGEST_PLAIN_TEXT
        if len(text) > limit:
            # Any setting may hold a secret that was put in the wrong place.
            raise InvalidInput(Problem(Code.INVALID_VALUE, spelling, too_long(text, is_secret=True)))
        return text if setting in ("username", "password") else text.strip()


def no_source() -> Source:
    """Return the source that means "none was found". All its settings are empty, so callers need no test for None."""
    return Source()


def first_with(sources: Sequence[Source], *settings: str) -> Source:
    """Return the source with the highest precedence that has any of the settings, or else ``no_source()``."""
    for source in sources:
        if source.has_any(*settings):
            return source
    return no_source()


def sources_below(sources: Sequence[Source], source: Source) -> Sequence[Source]:
    """Return the sources that have a lower precedence than ``source``."""
    return sources[sources.index(source) + 1 :]
