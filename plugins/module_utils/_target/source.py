# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""One place where a target can be named: the task, a family of variables, or an entry of clouds.yaml."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .._errors import InvalidInput
from .._schema.options import SURROGATE
from .._schema.sizes import LONGEST_PLAIN_TEXT, LONGEST_TEXT, too_long

# Each setting with the keys that hold it, the first found.
Keys = Mapping[str, tuple[str, ...]]


@dataclass(eq=False)
class Source:
    """``values`` are by our names for the settings, and ``spellings`` by the user's, for messages."""

    label: str
    values: dict[str, str] = field(default_factory=dict, repr=False)
    spellings: dict[str, str] = field(default_factory=dict)
    # The task's options and ELB_* are meant for this collection. Anything else may be another tool's.
    is_ours: bool = False
    is_entry: bool = False
    # Written in the task, or an entry that the task names.
    is_in_task: bool = False
    regions: Sequence[str] = ()

    def __getitem__(self, setting: str) -> str:
        return self.values.get(setting, "")

    @property
    def is_ambient(self) -> bool:
        """Tell whether it is another tool's variables, which may be left over from other work."""
        return not (self.is_ours or self.is_entry)

    def spelling(self, *settings: str) -> str:
        """Return how the user wrote the first of these that is set."""
        setting = next((name for name in settings if self[name]), settings[0])
        return self.spellings.get(setting, setting)

    def take(self, keys: Keys, found: Mapping[str, object], spelling: str = "{}") -> Source:
        """Read settings. An empty value is unset: AWX injects blank fields that way."""
        for setting, names in keys.items():
            name = next((name for name in names if found.get(name) not in (None, "")), "")
            self.spellings[setting] = spelling.format(name or names[0])
            if name:
                text = str(found[name])
                if SURROGATE.search(text):
                    raise InvalidInput([f"{self.spellings[setting]}: must be valid UTF-8 text"])
                limit = LONGEST_TEXT if setting in ("token", "security_token") else LONGEST_PLAIN_TEXT
                if len(text) > limit:
                    # Any setting may hold a secret that was put in the wrong place.
                    raise InvalidInput([f"{self.spellings[setting]}: {too_long(text, is_secret=True)}"])
                self.values[setting] = text if setting in ("username", "password") else text.strip()
        return self


def first_with(sources: Sequence[Source], *settings: str) -> Source:
    """Return the highest source that has one of the settings, or an empty one."""
    return next((source for source in sources if any(source[name] for name in settings)), Source(""))
