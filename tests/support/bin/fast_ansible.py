#!/usr/bin/env python
"""Start the Ansible program that the link to this file is named after, in about half the usual time.

Most of a short run goes into starting up. This script keeps on disk what Ansible would compile and parse again
each time, and turns the garbage collector off. The rest is the real program, in a process of its own.
"""

from __future__ import annotations

import atexit
import gc
import hashlib
import importlib
import marshal
import os
import sys
from pathlib import Path

CACHE = Path(__file__).resolve().parents[3] / ".cache" / "ansible-start"


def cached(compute):
    """Keep the results of a function on disk. The file is named after all arguments, so it is never out of date."""

    def look_up(*arguments, **options):
        key = repr((sys.version, sys.prefix, sys.flags.optimize, arguments, options))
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


def main():
    gc.disable()
    # Python collects garbage once more when it exits, but leaves frozen objects alone.
    atexit.register(gc.freeze)

    name = Path(sys.argv[0]).name
    program = importlib.import_module(
        "ansible.cli." + ("adhoc" if name == "ansible" else name.removeprefix("ansible-"))
    )

    # The collection loader uses no bytecode files, and parses the long routing table of ansible.builtin in each run.
    loader = importlib.import_module("ansible.utils.collection_loader._collection_finder")
    loader.compile = cached(compile)
    loader._meta_yml_to_dict = cached(loader._meta_yml_to_dict)

    program.main()


if __name__ == "__main__":
    main()
