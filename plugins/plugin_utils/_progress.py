# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Print the lines of a long wait while the task is still running."""

from __future__ import annotations

from collections.abc import Callable

from ansible import constants
from ansible.utils.display import Display

from ..module_utils._run.secrets import hidden


def progress_printer(host: str, secrets: Callable[[], set[str]]) -> Callable[[str], None]:
    callback = str(getattr(constants, "DEFAULT_STDOUT_CALLBACK", "")).rpartition(".")[2]

    def say(line: str) -> None:
        # A name from the cloud must not start a line of its own, or move the cursor.
        shown = "".join(char if char.isprintable() else " " for char in hidden({"line": line}, secrets())["line"])
        Display().display(f"[{host}] {shown}", stderr="json" in callback)

    return say
