# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Finding and reading an entry of clouds.yaml, on the controller. What its keys mean is up to ``_target``."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from ansible.errors import AnsibleError

from ..module_utils._errors import InvalidInput
from ..module_utils._problems import Problem
from ..module_utils._schema.sizes import quoted
from ..module_utils._schema.spelling import suggestion
from ..module_utils._target.entry import CHOSEN_BY_KEY, NAME_KEY, flattened, is_entry_as_text
from ..module_utils._target.source import first_with
from ..module_utils._target.sources import gather

VARIABLES = {
    "clouds": "OS_CLIENT_CONFIG_FILE",
    "secure": "OS_CLIENT_SECURE_FILE",
    "clouds-public": "OS_CLIENT_VENDOR_FILE",
}


class _TextLoader(yaml.SafeLoader):
    """Keeps scalars as typed: a password such as 0123 or yes is text."""


for _tag in ("int", "float", "bool", "timestamp", "value", "binary"):
    _TextLoader.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _loader, node: node.value)
_TextLoader.add_constructor("!unsafe", lambda _loader, node: node.value)


def with_cloud(
    options: Mapping[str, Any],
    environ: Mapping[str, str],
    directory: str,
    decrypt: Callable[[bytes], bytes] | None = None,
    warnings: list[Problem] | None = None,
) -> dict[str, Any]:
    """Return ``options`` with the entry itself as ``cloud``, if one is named. ``decrypt`` opens vaults."""
    given = options.get("cloud")
    if isinstance(given, Mapping):
        return dict(options)
    if isinstance(given, (bool, list)) or is_entry_as_text(given):
        raise InvalidInput(["cloud: must be the name of an entry in clouds.yaml, or such an entry as a mapping"])
    variable = "" if given not in (None, "") else _variable(options, environ, [] if warnings is None else warnings)
    name = environ[variable] if variable else "" if given is None else str(given)
    if not name:
        return dict(options)
    entry = _Files(environ, directory, decrypt).entry(name, variable or "cloud")
    return {**options, "cloud": {**entry, NAME_KEY: name, CHOSEN_BY_KEY: variable}}


def opener(loader: Any) -> Callable[[bytes], bytes]:
    """Return what decrypts with the vault passwords of this run."""
    # The loader has no public way to open one value.
    return lambda sealed: bytes(loader._vault.decrypt(sealed))


def _variable(options: Mapping[str, Any], environ: Mapping[str, str], warnings: list[Problem]) -> str:
    """Return the variable that names the entry. A higher credential shows that OS_CLOUD is for another tool."""
    if environ.get("ELB_CLOUD"):
        return "ELB_CLOUD"
    # openstacksdk gives this name to the OS_* variables themselves.
    if environ.get("OS_CLOUD", "") in ("", environ.get("OS_CLOUD_NAME") or "envvars"):
        return ""
    higher = first_with(gather(options, environ)[:-1], "token", "secret_key", "password")
    if higher.label:
        warnings.append(f"OS_CLOUD is passed over, because {higher.label} hold a credential.")
    return "" if higher.label else "OS_CLOUD"


@dataclass
class _Files:
    environ: Mapping[str, str]
    directory: str
    decrypt: Callable[[bytes], bytes] | None

    def entry(self, name: str, setting: str) -> dict[str, Any]:
        """Return the entry on top of its profile, completed from secure.yaml."""
        path, clouds = self._read("clouds", "clouds")
        if path is None:
            folders = ", ".join(map(str, self._folders()))
            raise InvalidInput([f"{setting}: {quoted(name)} needs a clouds.yaml, and none is in {folders}"])
        if name not in clouds:
            raise InvalidInput([f"{setting}: {path} has no entry {quoted(name)}{suggestion(name, map(str, clouds))}"])
        secure_path, secure = self._read("secure", "clouds")
        entry = {
            **flattened(clouds[name] or {}, f"the entry {name!r} in {path}"),
            **flattened(secure.get(name) or {}, f"the entry {name!r} in {secure_path}"),
        }
        profile = entry.get("profile") or entry.get("cloud")
        if isinstance(profile, str):
            public_path, profiles = self._read("clouds-public", "public-clouds")
            entry = {**flattened(profiles.get(profile) or {}, f"the profile {profile!r} in {public_path}"), **entry}
        return entry

    def _folders(self) -> list[Path]:
        home = self.environ.get("HOME") or os.path.expanduser("~")
        config = self.environ.get("XDG_CONFIG_HOME") or os.path.join(home, ".config")
        return [Path(self.directory), Path.cwd(), Path(config, "openstack"), Path("/etc/openstack")]

    def _find(self, stem: str) -> Path | None:
        if self.environ.get(VARIABLES[stem]):
            return Path(self.directory, os.path.expanduser(self.environ[VARIABLES[stem]]))
        paths = (folder / f"{stem}.{suffix}" for folder in self._folders() for suffix in ("yaml", "yml", "json"))
        return next((path for path in paths if os.path.isfile(path)), None)

    def _read(self, stem: str, key: str) -> tuple[Path | None, dict[str, Any]]:
        path = self._find(stem)
        document = self._document(path) if path else {}
        entries = document.get(key) or {} if isinstance(document, dict) else document or {}
        if not isinstance(entries, dict):
            raise InvalidInput([f"cloud: {path} must hold a mapping named {key}"])
        return path, entries

    def _document(self, path: Path) -> Any:
        class Loader(_TextLoader):
            """Opens values that were encrypted one by one."""

        Loader.add_constructor("!vault", lambda _loader, node: self._opened(node.value.encode(), path).decode())
        try:
            content = path.read_bytes()
            content = self._opened(content, path) if content.startswith(b"$ANSIBLE_VAULT;") else content
            return json.loads(content) if path.suffix == ".json" else yaml.load(content, Loader)
        except OSError as error:
            raise InvalidInput([f"cloud: cannot read {path}: {error.strerror}"]) from None
        except yaml.reader.ReaderError as error:
            fault = f"cloud: {path} is not UTF-8 text at byte {error.position}; save it as UTF-8"
            raise InvalidInput([fault]) from None
        except yaml.YAMLError as error:
            # The parser's own message quotes the line, which may hold a secret.
            mark = getattr(error, "problem_mark", None)
            where = f" at line {mark.line + 1}" if mark else ""
            raise InvalidInput([f"cloud: {path} is not valid YAML{where}"]) from None
        except ValueError:
            raise InvalidInput(
                [f"cloud: {path} is not valid {'JSON' if path.suffix == '.json' else 'UTF-8'}"]
            ) from None

    def _opened(self, sealed: bytes, path: Path) -> bytes:
        try:
            if self.decrypt:
                return self.decrypt(sealed)
        except AnsibleError:
            pass
        advice = "give its password with --ask-vault-pass or --vault-password-file"
        raise InvalidInput([f"cloud: {path} is encrypted with Ansible Vault, and no known password opens it; {advice}"])
