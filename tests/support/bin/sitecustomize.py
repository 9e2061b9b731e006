"""Make the module processes of fast_ansible.py start faster. Python imports a file of this name when it starts.

Ansible sends a module as an archive of source files, and Python would compile each file twice in every task.
"""

from __future__ import annotations

import _imp
import atexit
import gc
import zipimport

from disk_cache import cached


@cached
def compile_archived(source):
    return compile(source, "<archive>", "exec", dont_inherit=True)


def compile_source(path, source, *_module_name):
    code = compile_archived(source)
    # The archive has another path in every task. Tracebacks and coverage need the current one.
    _imp._fix_co_filename(code, path)
    return code


zipimport._compile_source = compile_source
# The collector stays on, because a task may also start a program that runs for long, such as the simulator.
gc.set_threshold(50_000, 20, 20)
atexit.register(gc.freeze)
