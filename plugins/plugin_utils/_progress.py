# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Print the progress of a long wait while the task is still running."""

from __future__ import annotations

from collections.abc import Callable

from ansible import constants
from ansible.utils.display import Display

from ..module_utils._run.secrets import hidden


def progress_printer(host: str, get_secrets: Callable[[], set[str]]) -> Callable[[str], None]:
    """Return a function that prints one line of progress, without the secrets."""
    stdout_callback = str(getattr(constants, "DEFAULT_STDOUT_CALLBACK", "")).rpartition(".")[2]
    # A line of text would break the JSON on standard output.
    use_stderr = "json" in stdout_callback

    def print_progress(line: str) -> None:
        masked = hidden({"line": line}, get_secrets())["line"]
        # A name from the cloud must not start a new line or move the cursor.
        printable = "".join(char if char.isprintable() else " " for char in masked)
        Display().display(f"[{host}] {printable}", stderr=use_stderr)

    return print_progress
