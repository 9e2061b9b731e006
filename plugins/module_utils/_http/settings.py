# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The connection options: the target, and how to talk to it.

The "target" is where a task acts and as whom: the credential, account, project, region and API endpoints.
A "source" is one place that has settings: the task's options, a family of variables, or an entry of clouds.yaml.
"""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ansible.module_utils.parsing.convert_bool import boolean

from .._dialect import ALL_VERSIONS, Dialect
from .._errors import InvalidInput, raise_if_any
from .._problems import Code, Problem
from .._target.choice import ALL_ENTERPRISE_PROJECTS, choose_target, read_sources
from .._target.credentials import SECRET_PARTS
from .._target.source import Source, first_with
from .._target.sources import COLLECTION_SETTINGS
from .._target.target import Target

DEFAULT_TIMEOUTS = {"request_timeout": 30.0, "retry_timeout": 120.0, "wait_timeout": 600.0}
LONGEST_TIMEOUT = 86400
# The options have no defaults here. A default would look like a value from the task, and override the environment.
CONNECTION_SPEC: dict[str, dict[str, Any]] = {
    "cloud": {"type": "raw"},
    **{name: {"type": "str"} for name in COLLECTION_SETTINGS},
    **{part: {"type": "str", "no_log": True} for part in SECRET_PARTS},
    "project_id": {"type": "str", "aliases": ["tenant_id"]},
    "validate_certs": {"type": "bool"},
    "ca_path": {"type": "path"},
    "wait": {"type": "bool"},
    **{name: {"type": "float"} for name in DEFAULT_TIMEOUTS},
}


@dataclass(frozen=True)
class Settings(Target):
    """The target, with the API version and the options for TLS and waiting. Timeouts are in seconds."""

    api_version: str
    validate_certs: bool
    ca_path: str
    wait: bool
    request_timeout: float
    retry_timeout: float
    wait_timeout: float

    @property
    def dialect(self) -> Dialect:
        return Dialect(self.api_version, self.is_otc)


class _SettingsReader:
    """Reads each setting from the source with the highest precedence that has it, and collects the errors."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self._sources = sources
        self.errors: list[Problem] = []

    def add_error(self, setting: str, text: str, code: Code = Code.INVALID_VALUE) -> None:
        spelling = first_with(self._sources, setting).name_as_written(setting)
        self.errors.append(Problem(code, spelling, text))

    def api_version(self) -> str:
        given = self._text("api_version") or "v3"
        if "v" + given.lower().removeprefix("v") not in ALL_VERSIONS:
            self.add_error("api_version", f"The value must be v3, v2 or v2.0, not {given!r}.")
        return "v" + given.lstrip("vV")

    def existing_path(self, setting: str) -> str:
        path = os.path.expanduser(self._text(setting))
        if path and not os.path.exists(path):
            self.add_error(setting, f"The path {path} does not exist.")
        return path

    def boolean(self, setting: str) -> bool:
        """Return the setting's value. The default is true."""
        given = self._text(setting)
        try:
            return bool(boolean(given or True))
        except TypeError:
            self.add_error(setting, f"The value must be true or false, not {given!r}.")
            return True

    def timeout(self, setting: str, allows_zero: bool = True) -> float:
        given = self._text(setting)
        try:
            seconds = float(given or DEFAULT_TIMEOUTS[setting])
        except ValueError:
            seconds = math.nan
        is_valid = 0 < seconds <= LONGEST_TIMEOUT or (seconds == 0 and allows_zero)
        if not is_valid:
            lower_limit = "from 0" if allows_zero else "above 0 and up"
            text = f"The value must be a number of seconds {lower_limit} to {LONGEST_TIMEOUT}, not {given!r}."
            self.add_error(setting, text)
        return seconds

    def _text(self, setting: str) -> str:
        return first_with(self._sources, setting)[setting]


def load_settings(options: Mapping[str, object], environ: Mapping[str, str], warnings: list[Problem]) -> Settings:
    """Return the settings, or raise InvalidInput."""
    if options.get("cloud") and not isinstance(options["cloud"], Mapping):
        # The action plugin replaces the name of an entry with the entry itself.
        text = "This option is read by the collection's action plugins. Call the module by its full name."
        raise InvalidInput(Problem(Code.INVALID_VALUE, "cloud", text))
    sources = read_sources(options, environ)
    target = choose_target(sources, warnings)
    reader = _SettingsReader(sources)
    settings = Settings(
        **vars(target),
        api_version=reader.api_version(),
        ca_path=reader.existing_path("ca_path"),
        validate_certs=reader.boolean("validate_certs"),
        wait=reader.boolean("wait"),
        request_timeout=reader.timeout("request_timeout", allows_zero=False),
        retry_timeout=reader.timeout("retry_timeout"),
        wait_timeout=reader.timeout("wait_timeout"),
    )
    if _needs_project(settings) and not (settings.project_id or settings.project_name):
        text = "This option is required when neither region nor project_name is set."
        reader.errors.append(Problem(Code.MISSING_OPTION, "project_id", text))
    has_one_enterprise_project = settings.enterprise_project_id not in ("", ALL_ENTERPRISE_PROJECTS)
    if has_one_enterprise_project and not settings.dialect.can_filter_by_enterprise_project:
        text = "API version v2.0 does not support enterprise projects. Use v3 or v2."
        reader.add_error("enterprise_project_id", text, Code.UNSUPPORTED)
    raise_if_any(reader.errors)
    return settings


def _needs_project(settings: Settings) -> bool:
    """Tell whether the settings must name a project. Otherwise requests act in the project of the user's token."""
    if settings.dialect.has_project_in_path or settings.agency_name:
        return True
    return not settings.credential.token
