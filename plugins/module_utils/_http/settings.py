# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The connection options: the target, and how to talk to it."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ansible.module_utils.parsing.convert_bool import boolean

from .._dialect import Dialect
from .._errors import InvalidInput, raise_if_any
from .._problems import Problem
from .._target.choice import ALL_ENTERPRISE_PROJECTS, Target, choose_target
from .._target.credentials import SECRET_PARTS
from .._target.source import Source, first_with
from .._target.sources import OWN_SETTINGS

TIMEOUTS = {"request_timeout": 30.0, "retry_timeout": 120.0, "wait_timeout": 600.0}
# No defaults here: an option that is set could not be told from one that the environment should fill.
CONNECTION_SPEC: dict[str, dict[str, Any]] = {
    "cloud": {"type": "raw"},
    **{name: {"type": "str"} for name in OWN_SETTINGS},
    **{part: {"type": "str", "no_log": True} for part in SECRET_PARTS},
    "project_id": {"type": "str", "aliases": ["tenant_id"]},
    "validate_certs": {"type": "bool"},
    "ca_path": {"type": "path"},
    "wait": {"type": "bool"},
    **{name: {"type": "float"} for name in TIMEOUTS},
}


@dataclass(frozen=True)
class Settings(Target):
    """Where to connect, as whom, and how patiently."""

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


class _Reader:
    """Reads one setting at a time and collects the faults."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self._sources = sources
        self.errors: list[Problem] = []

    def text(self, name: str) -> str:
        return first_with(self._sources, name)[name]

    def fault(self, name: str, rule: str) -> None:
        self.errors.append(f"{first_with(self._sources, name).spelling(name)}: {rule}")

    def switch(self, name: str) -> bool:
        try:
            return bool(boolean(self.text(name) or True))
        except TypeError:
            self.fault(name, f"must be true or false, not {self.text(name)!r}")
            return True

    def seconds(self, name: str) -> float:
        try:
            value = float(self.text(name) or TIMEOUTS[name])
        except ValueError:
            value = math.nan
        zero_allowed = name != "request_timeout"
        if not (0 < value <= 86400 or (value == 0 and zero_allowed)):
            least = "from 0" if zero_allowed else "above 0 and up"
            self.fault(name, f"must be a number of seconds {least} to 86400, not {self.text(name)!r}")
        return value


def load_settings(options: Mapping[str, Any], environ: Mapping[str, str], warnings: list[Problem]) -> Settings:
    """Return the settings, or raise their faults."""
    if options.get("cloud") and not isinstance(options["cloud"], Mapping):
        raise InvalidInput(["cloud: is read by the collection's action plugins; call the module by its full name"])
    target, sources = choose_target(options, environ, warnings)
    read = _Reader(sources)
    version = read.text("api_version") or "v3"
    if version.lower().removeprefix("v") not in ("3", "2", "2.0"):
        read.fault("api_version", f"must be v3, v2 or v2.0, not {version!r}")
    ca_path = os.path.expanduser(read.text("ca_path"))
    if ca_path and not os.path.exists(ca_path):
        read.fault("ca_path", f"{ca_path} does not exist")
    settings = Settings(
        **vars(target),
        api_version=f"v{version.lstrip('vV')}",
        validate_certs=read.switch("validate_certs"),
        ca_path=ca_path,
        wait=read.switch("wait"),
        request_timeout=read.seconds("request_timeout"),
        retry_timeout=read.seconds("retry_timeout"),
        wait_timeout=read.seconds("wait_timeout"),
    )
    dialect = settings.dialect
    token_suffices = target.credential.token and not dialect.has_project_in_path and not target.agency_name
    if not (token_suffices or target.project_id or target.project_name):
        read.errors.append("project_id: is required when neither region nor project_name is set")
    if not dialect.can_filter_by_enterprise_project and target.enterprise_project_id not in (
        "",
        ALL_ENTERPRISE_PROJECTS,
    ):
        read.fault("enterprise_project_id", "API version v2.0 knows no enterprise projects; use v3 or v2")
    raise_if_any(read.errors)
    return settings
