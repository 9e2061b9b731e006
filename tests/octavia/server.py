"""Start and stop the Octavia server."""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
from pathlib import Path


@contextlib.contextmanager
def octavia(settle, log):
    """Yield the modules' connection options and a subnet id. Requests are logged to the file ``log``."""
    command = [
        os.environ["OCTAVIA_PYTHON"],
        Path(__file__).with_name("serve.py"),
        "--port",
        "0",
        "--settle",
        str(settle),
    ]
    with (
        open(log, "w", encoding="utf-8") as errors,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True) as server,
    ):
        try:
            words = server.stdout.readline().split()
            if not words:
                sys.exit(f"Octavia did not start:\n{Path(log).read_text(encoding='utf-8')}")
            yield (
                {"endpoint": words[1], "api_version": "v2.0", "token": "unchecked", "retry_timeout": 30},
                words[3].removeprefix("subnet="),
            )
        finally:
            server.terminate()
