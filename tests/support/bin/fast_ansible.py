#!/usr/bin/env python
"""Start the Ansible program that the link to this file is named after, in about half the usual time.

Most of a short run goes into starting up. This script keeps on disk what Ansible would compile and parse again
each time, and turns the garbage collector off. The rest is the real program, in a process of its own.
"""

from __future__ import annotations

import atexit
import gc
import importlib
import os
import sys
from pathlib import Path

from disk_cache import cached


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

    # While a task runs, Ansible looks for its result every millisecond. No environment variable changes that.
    importlib.import_module("ansible.constants").DEFAULT_INTERNAL_POLL_INTERVAL = 0.005

    # Module processes inherit this, and so they load sitecustomize.py from this folder.
    folders = [str(Path(__file__).resolve().parent), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, folders))

    program.main()


if __name__ == "__main__":
    main()
