# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The run cache on its way to one task and back.

The tasks of one ansible-playbook run share a cache: the login, the ids of names and, in a dry run, the plans.
The action plugin hands the cache to a task as a payload, and stores the entries that the task has changed.

An "entry" is one encoded value of the cache, and its key is called its "label".
"""

from __future__ import annotations

from dataclasses import dataclass, field

from .._problems import Code, Problem

# The key under which the payload travels in a module process's arguments and result.
PAYLOAD_KEY = "_elb_memory"

# The sections of the cache. The label of each entry starts with its section.
LOGIN = "login"
# A token that is not encrypted, because the task's Python has no ``cryptography``. It stays on the controller.
LOCAL_LOGIN = "local login"
NAMES = "names"
PLANS = "plans"


@dataclass
class CachePayload:
    """An empty payload switches the cache off."""

    # A random value for this run. Labels and encryption keys are derived from it.
    secret: str = field(default="", repr=False)
    # The encoded entries, by label.
    entries: dict[str, str] = field(default_factory=dict, repr=False)
    # If this is false, the task uses no entry. It only drops the plans that its writes make out of date.
    is_enabled: bool = False
    # Whether the task saves its plan for later tasks. It does so if --check is its only reason to be in check mode.
    saves_plans: bool = False
    # Whether the entries have the plans of all earlier tasks.
    has_all_plans: bool = False
    is_on_controller: bool = False
    # Whether the action plugin gets ``updates`` back. From an asynchronous task it does not.
    comes_back: bool = True
    # The entries that the task has added or changed.
    updates: dict[str, str] = field(default_factory=dict, repr=False)


def section_of(label: str) -> str:
    return label.partition(":")[0]


def plans_lost(cause: str) -> Problem:
    text = f"The plans of earlier tasks are lost, so this dry run may differ from the real run. {cause}"
    return Problem(Code.LOCAL_FAILURE, "", text)
