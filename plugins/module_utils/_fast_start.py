# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Make a module process start faster. Each module imports this file before any other file of the collection.

Ansible sends a module to its host as a zip file of source code, and compiling that code is most of a task's time.
Python's importer for zip files even compiles each file twice: once only to learn its path, and once to run it.
The importer here compiles each file once. On the controller, it also saves the compiled code for the run's later tasks.
"""

from __future__ import annotations

import contextlib
import gc
import hashlib
import marshal
import os
import sys
import zipimport
from types import CodeType

# The action plugin sets this environment variable to Ansible's temporary folder for the run.
# Only a process on the controller inherits the variable.
CACHE_VARIABLE = "_ELBKIT_CODE_CACHE"


class FastImporter(zipimport.zipimporter):
    """Imports from a zip file that has only source files."""

    # Where compiled code is saved. Empty if it is not saved.
    cache_folder = ""

    def get_filename(self, fullname: str) -> str:
        name = fullname.rpartition(".")[2]
        if self.is_package(fullname):
            return os.path.join(self.archive, self.prefix, name, "__init__.py")
        return os.path.join(self.archive, self.prefix, f"{name}.py")

    def get_code(self, fullname: str) -> CodeType:
        if not self.cache_folder:
            return super().get_code(fullname)
        source = self.get_data(self.get_filename(fullname))
        # Compiled code fits only the Python that made it, and tasks may use different interpreters.
        digest = hashlib.sha256(f"{sys.version} {sys.flags.optimize} {fullname} ".encode() + source).hexdigest()
        path = os.path.join(self.cache_folder, f"elbkit-{digest}.code")
        code = _load(path)
        if code is None:
            code = super().get_code(fullname)
            _save(path, code)
        return code


def _load(path: str) -> CodeType | None:
    try:
        with open(path, "rb") as file:
            code = marshal.loads(file.read())
    except (OSError, EOFError, ValueError, TypeError):
        return None
    return code if isinstance(code, CodeType) else None


def _save(path: str, code: CodeType) -> None:
    """Save the code under another name first, so that a parallel task never loads half of it."""
    temporary_path = f"{path}.{os.getpid()}"
    with contextlib.suppress(OSError):
        with open(temporary_path, "wb") as file:
            file.write(marshal.dumps(code))
        os.replace(temporary_path, path)


def _is_private(folder: str) -> bool:
    """Tell whether no other user can put code into the folder. With become, the folder belongs to another user."""
    try:
        status = os.stat(folder)
    except OSError:
        return False
    return status.st_uid == os.geteuid() and not status.st_mode & 0o077


def speed_up_imports(archive: str) -> None:
    """Use the faster importer for all later imports from Ansible's zip file."""
    folder = os.environ.get(CACHE_VARIABLE, "")
    if _is_private(folder):
        FastImporter.cache_folder = folder

    def importer_for(path: str) -> FastImporter:
        if not path.startswith(archive + os.sep):
            raise ImportError("This path is left to Python's own importers.")
        return FastImporter(path)

    sys.path_hooks.insert(0, importer_for)
    # Python has already chosen an importer for the folders that it has used.
    for path in list(sys.path_importer_cache):
        if path.startswith(archive + os.sep):
            del sys.path_importer_cache[path]
    # Imports make many objects that are never garbage, so frequent garbage collections only cost time.
    gc.set_threshold(50_000)


# In the controller's own process, this file is not in a zip file, and nothing changes.
_loader = __spec__ and __spec__.loader
if isinstance(_loader, zipimport.zipimporter):
    speed_up_imports(_loader.archive)
