# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Make a module process start faster. Each module imports this file before any other file of the collection.

Ansible sends a module to its host as a zip file of source code. Python's importer for zip files compiles each file
twice: once only to learn its path, and once to run it. That was a fifth of the time of a task.
"""

from __future__ import annotations

import gc
import os
import sys
import zipimport


class CompileOnceImporter(zipimport.zipimporter):
    """Imports from a zip file that holds only source files."""

    def get_filename(self, fullname: str) -> str:
        name = fullname.rpartition(".")[2]
        if self.is_package(fullname):
            return os.path.join(self.archive, self.prefix, name, "__init__.py")
        return os.path.join(self.archive, self.prefix, f"{name}.py")


def speed_up_imports(archive: str) -> None:
    """Use the faster importer for all later imports from Ansible's zip file."""

    def importer_for(path: str) -> CompileOnceImporter:
        if not path.startswith(archive + os.sep):
            raise ImportError("This path is left to Python's own importers.")
        return CompileOnceImporter(path)

    sys.path_hooks.insert(0, importer_for)
    # Python has already chosen an importer for the folders that it has used.
    for path in list(sys.path_importer_cache):
        if path.startswith(archive + os.sep):
            del sys.path_importer_cache[path]
    # Imports make many objects that are never garbage, so frequent garbage collections only cost time.
    gc.set_threshold(50_000)


# In the controller, this file is not in a zip file, and nothing changes.
_loader = __spec__ and __spec__.loader
if isinstance(_loader, zipimport.zipimporter):
    speed_up_imports(_loader.archive)
