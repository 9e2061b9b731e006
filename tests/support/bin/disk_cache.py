"""Share results between the processes that Ansible starts. Delete .cache/ansible-start at any time between runs."""

from __future__ import annotations

import hashlib
import marshal
import os
import sys
from pathlib import Path

CACHE = Path(__file__).resolve().parents[3] / ".cache" / "ansible-start"


def cached(compute):
    """Keep the results of a function on disk. The file is named after all arguments, so it is never out of date."""

    def look_up(*arguments, **options):
        key = repr((sys.version, sys.prefix, sys.flags.optimize, compute.__name__, arguments, options))
        file = CACHE / hashlib.sha256(key.encode()).hexdigest()
        if file.exists():
            return marshal.loads(file.read_bytes())
        result = compute(*arguments, **options)
        # Other runs read the cache at the same time, and must never see half a file.
        unfinished = file.with_suffix(f".{os.getpid()}")
        CACHE.mkdir(parents=True, exist_ok=True)
        unfinished.write_bytes(marshal.dumps(result))
        unfinished.replace(file)
        return result

    return look_up
