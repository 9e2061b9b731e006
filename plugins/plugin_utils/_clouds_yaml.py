# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find and read an entry of clouds.yaml, on the controller. The package ``_target`` interprets the entry's keys.

An "entry" is the block for one cloud in clouds.yaml. A "profile" is a predefined cloud in clouds-public.yaml, from
which an entry can take default values.
"""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from ansible.errors import AnsibleError

from ..module_utils._errors import InvalidInput
from ..module_utils._problems import Code, Problem
from ..module_utils._schema.sizes import quoted
from ..module_utils._schema.spelling import suggestion
from ..module_utils._target.entry import CHOSEN_BY_KEY, NAME_KEY, flattened, is_entry_as_text
from ..module_utils._target.source import first_with
from ..module_utils._target.sources import gather_sources

# Decrypts Ansible Vault data. It raises AnsibleError if no password fits.
Decrypt = Callable[[bytes], bytes]


@dataclass(frozen=True)
class _FileType:
    """One of the three files that openstacksdk reads."""

    # The file's name without its suffix.
    stem: str
    # The environment variable that may hold the file's path.
    path_variable: str
    # The top-level key that holds the entries.
    key: str


CLOUDS_FILE = _FileType("clouds", "OS_CLIENT_CONFIG_FILE", "clouds")
SECURE_FILE = _FileType("secure", "OS_CLIENT_SECURE_FILE", "clouds")
PROFILES_FILE = _FileType("clouds-public", "OS_CLIENT_VENDOR_FILE", "public-clouds")


class _TextLoader(yaml.SafeLoader):
    """A YAML loader that keeps each scalar as text, because a password may be ``0123`` or ``yes``."""


for _tag in ("int", "float", "bool", "timestamp", "value", "binary"):
    _TextLoader.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _loader, node: node.value)
_TextLoader.add_constructor("!unsafe", lambda _loader, node: node.value)


def with_cloud(
    options: Mapping[str, Any],
    environ: Mapping[str, str],
    directory: str,
    decrypt: Decrypt | None = None,
    warnings: list[Problem] | None = None,
) -> dict[str, Any]:
    """Return the options with the whole entry as ``cloud``, if the option or the environment names an entry."""
    cloud = options.get("cloud")
    if isinstance(cloud, Mapping):
        return dict(options)
    if isinstance(cloud, (bool, list)) or is_entry_as_text(cloud):
        text = "The value must be the name of an entry in clouds.yaml, or such an entry as a mapping."
        raise InvalidInput(Problem(Code.INVALID_VALUE, "cloud", text))

    if cloud in (None, ""):
        variable = _variable_with_entry_name(options, environ, [] if warnings is None else warnings)
        if not variable:
            return dict(options)
        name = environ[variable]
    else:
        variable = ""
        name = str(cloud)
    entry = _CloudFiles(environ, directory, decrypt).entry(name, variable or "cloud")
    return {**options, "cloud": {**entry, NAME_KEY: name, CHOSEN_BY_KEY: variable}}


def _variable_with_entry_name(options: Mapping[str, Any], environ: Mapping[str, str], warnings: list[Problem]) -> str:
    """Return the environment variable that names the entry, or an empty string."""
    if environ.get("ELB_CLOUD"):
        return "ELB_CLOUD"
    # For openstacksdk, this name means the OS_* variables, and not an entry of a file.
    name_of_variables = environ.get("OS_CLOUD_NAME") or "envvars"
    if environ.get("OS_CLOUD", "") in ("", name_of_variables):
        return ""
    # A source is one place that has settings, and the last source is OS_*. A credential in any source before it,
    # such as the task's options or ELB_*, shows that OS_CLOUD is set for another tool.
    higher_sources = gather_sources(options, environ)[:-1]
    source = first_with(higher_sources, "token", "secret_key", "password")
    if source.is_found:
        text = f"This variable is ignored, because there is a credential in {source.label}."
        warnings.append(Problem(Code.IGNORED, "OS_CLOUD", text))
        return ""
    return "OS_CLOUD"


@dataclass
class _CloudFiles:
    """Reads clouds.yaml, secure.yaml and clouds-public.yaml."""

    environ: Mapping[str, str]
    # The folder of the playbook or of the inventory file. It is searched first.
    directory: str
    decrypt: Decrypt | None

    def entry(self, name: str, chosen_by: str) -> dict[str, Any]:
        """Return the merged entry: secure.yaml overrides clouds.yaml, and both override the entry's profile.

        ``chosen_by`` is the option or the environment variable that holds the name.
        """
        path, entries = self._read_entries(CLOUDS_FILE)
        if path is None:
            folders = ", ".join(map(str, self._folders()))
            text = f"The entry {quoted(name)} needs a clouds.yaml, but there is no such file in {folders}."
            raise InvalidInput(Problem(Code.NOT_FOUND, chosen_by, text))
        if name not in entries:
            text = f"The file {path} has no entry {quoted(name)}.{suggestion(name, map(str, entries))}"
            raise InvalidInput(Problem(Code.NOT_FOUND, chosen_by, text))
        secure_path, secure_entries = self._read_entries(SECURE_FILE)
        entry = {
            **flattened(entries[name] or {}, f"the entry {name!r} in {path}"),
            **flattened(secure_entries.get(name) or {}, f"the entry {name!r} in {secure_path}"),
        }
        profile_name = entry.get("profile") or entry.get("cloud")
        if not isinstance(profile_name, str):
            return entry
        profiles_path, profiles = self._read_entries(PROFILES_FILE)
        profile = flattened(profiles.get(profile_name) or {}, f"the profile {profile_name!r} in {profiles_path}")
        return {**profile, **entry}

    def _folders(self) -> list[Path]:
        home = self.environ.get("HOME") or os.path.expanduser("~")
        config = self.environ.get("XDG_CONFIG_HOME") or os.path.join(home, ".config")
        return [Path(self.directory), Path.cwd(), Path(config, "openstack"), Path("/etc/openstack")]

    def _find(self, file_type: _FileType) -> Path | None:
        given_path = self.environ.get(file_type.path_variable)
        if given_path:
            return Path(self.directory, os.path.expanduser(given_path))
        for folder in self._folders():
            for suffix in ("yaml", "yml", "json"):
                path = folder / f"{file_type.stem}.{suffix}"
                if os.path.isfile(path):
                    return path
        return None

    def _read_entries(self, file_type: _FileType) -> tuple[Path | None, dict[str, Any]]:
        """Return the file's path, and its entries by name. The path is None if there is no such file."""
        path = self._find(file_type)
        if path is None:
            return None, {}
        document = self._parse(path) or {}
        if isinstance(document, dict):
            entries = document.get(file_type.key) or {}
            if isinstance(entries, dict):
                return path, entries
        raise _file_error(f"The file {path} must contain a mapping named {file_type.key}.")

    def _parse(self, path: Path) -> object:
        class Loader(_TextLoader):
            """A YAML loader that also decrypts single values."""

        Loader.add_constructor("!vault", lambda _loader, node: self._decrypted(node.value.encode(), path).decode())
        is_json = path.suffix == ".json"
        try:
            content = path.read_bytes()
            if content.startswith(b"$ANSIBLE_VAULT;"):
                content = self._decrypted(content, path)
            return json.loads(content) if is_json else yaml.load(content, Loader)
        except OSError as error:
            raise _file_error(f"The file {path} cannot be read: {error.strerror}.", Code.LOCAL_FAILURE) from None
        except yaml.reader.ReaderError as error:
            raise _file_error(
                f"The file {path} is not UTF-8 text at byte {error.position}. Save it as UTF-8."
            ) from None
        except yaml.YAMLError as error:
            # The parser's own message quotes the line, which may hold a secret.
            mark = getattr(error, "problem_mark", None)
            where = f" at line {mark.line + 1}" if mark else ""
            raise _file_error(f"The file {path} is not valid YAML{where}.") from None
        except ValueError:
            raise _file_error(f"The file {path} is not valid {'JSON' if is_json else 'UTF-8'}.") from None

    def _decrypted(self, ciphertext: bytes, path: Path) -> bytes:
        if self.decrypt:
            with contextlib.suppress(AnsibleError):
                return self.decrypt(ciphertext)
        advice = "Give its password with --ask-vault-pass or --vault-password-file."
        text = f"The file {path} is encrypted with Ansible Vault, and no known password opens it. {advice}"
        raise _file_error(text, Code.LOCAL_FAILURE)


def _file_error(text: str, code: Code = Code.INVALID_VALUE) -> InvalidInput:
    return InvalidInput(Problem(code, "cloud", text))
