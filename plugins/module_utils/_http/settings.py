# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The connection options, completed from the environment."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ansible.module_utils.parsing.convert_bool import boolean

from .._errors import InvalidInput, refuse
from .credentials import PARTS, SECRET_PARTS, Credential, choose_credential, first_set
from .hosts import OTC_REGIONS, default_endpoint, root_url

TIMEOUTS = {"request_timeout": 30.0, "retry_timeout": 120.0, "wait_timeout": 600.0}
OTHER_TOOLS_VARIABLES = {
    "region": ("HW_REGION_NAME", "OS_REGION_NAME"),
    "project_id": ("HW_PROJECT_ID", "HUAWEICLOUD_SDK_PROJECT_ID", "OS_PROJECT_ID"),
    "project_name": ("HW_PROJECT_NAME", "OS_PROJECT_NAME"),
}
ONE_LINE = re.compile(".*"), "must be one line"
FORMS = {
    "project_id": (re.compile("[0-9A-Za-z-]{1,64}"), "must be an id"),
    "region": (re.compile("[0-9A-Za-z-]{1,63}"), "must be a region name such as eu-de"),
    "api_version": (re.compile(r"[vV]?(3|2|2\.0)"), "must be v3, v2 or v2.0"),
}
# No defaults here: an option that is set could not be told from one that the environment should fill.
CONNECTION_SPEC: dict[str, dict[str, Any]] = {
    "cloud": {"type": "str"},
    "region": {"type": "str"},
    "project_id": {"type": "str", "aliases": ["tenant_id"]},
    "project_name": {"type": "str"},
    **{part: {"type": "str", "no_log": part in SECRET_PARTS} for part in PARTS},
    "endpoint": {"type": "str"},
    "iam_endpoint": {"type": "str"},
    "vpc_endpoint": {"type": "str"},
    "api_version": {"type": "str"},
    "enterprise_project_id": {"type": "str"},
    "validate_certs": {"type": "bool"},
    "ca_path": {"type": "path"},
    "wait": {"type": "bool"},
    **{name: {"type": "float"} for name in TIMEOUTS},
}


@dataclass(frozen=True)
class Settings:
    """Where to connect, as whom, and how patiently."""

    credential: Credential
    region: str
    project_id: str
    project_name: str
    endpoints: Mapping[str, str]
    api_version: str
    enterprise_project_id: str
    validate_certs: bool
    ca_path: str
    wait: bool
    request_timeout: float
    retry_timeout: float
    wait_timeout: float

    @property
    def is_otc(self) -> bool:
        return self.region in OTC_REGIONS


def variables_of(option: str) -> tuple[str, ...]:
    """Return the environment variables that stand in for an option other than a credential's."""
    return (f"ELB_{option.upper()}", *OTHER_TOOLS_VARIABLES.get(option, ()))


class _Reader:
    """Reads one setting at a time and collects the faults."""

    def __init__(self, options: Mapping[str, Any], environ: Mapping[str, str]) -> None:
        self.options = options
        self.environ = environ
        self.faults: list[str] = []

    def raw(self, name: str) -> str:
        given = self.options.get(name)
        return (first_set(self.environ, variables_of(name)) if given in (None, "") else str(given)).strip()

    def text(self, name: str) -> str:
        value = self.raw(name)
        pattern, rule = FORMS.get(name, ONE_LINE)
        if value and not pattern.fullmatch(value):
            self.faults.append(f"{name}: {rule}, not {value!r}")
        return value

    def switch(self, name: str) -> bool:
        try:
            return bool(boolean(self.text(name) or True))
        except TypeError:
            self.faults.append(f"{name}: must be true or false, not {self.text(name)!r}")
            return True

    def seconds(self, name: str) -> float:
        try:
            value = float(self.text(name) or TIMEOUTS[name])
        except ValueError:
            value = math.nan
        zero_allowed = name != "request_timeout"
        if not (0 < value <= 86400 or (value == 0 and zero_allowed)):
            least = "from 0" if zero_allowed else "above 0 and up"
            self.faults.append(f"{name}: must be a number of seconds {least} to 86400, not {self.text(name)!r}")
        return value

    def endpoints(self, region: str) -> dict[str, str]:
        given = {}
        for service, name in (("elb", "endpoint"), ("iam", "iam_endpoint"), ("vpc", "vpc_endpoint")):
            url = self.raw(name)
            try:
                given[service] = root_url(name, url) if url else ""
            except InvalidInput as error:
                self.faults.extend(error.faults)
        if not region and given.get("elb") == "":
            self.faults.append("region: is required unless endpoint is set (or set ELB_REGION)")
        return {service: url or given.get("elb") or default_endpoint(service, region) for service, url in given.items()}


def load_settings(options: Mapping[str, Any], environ: Mapping[str, str], warnings: list[str]) -> Settings:
    """Return the settings, or raise all their faults."""
    read = _Reader(options, environ)
    credential = Credential()
    try:
        credential = choose_credential(options, environ, warnings)
    except InvalidInput as error:
        read.faults.extend(error.faults)
    if options.get("cloud"):
        read.faults.append("cloud: is read by the collection's action plugins; call the module by its full name")

    project_name = read.text("project_name")
    # A project named in the task beats an id in the environment.
    named_in_task = options.get("project_name") and not options.get("project_id")
    project_id = "" if named_in_task else read.text("project_id")
    region = read.text("region").lower()
    if not region and project_name.partition("_")[0] in OTC_REGIONS:
        region = project_name.partition("_")[0]
    version = read.text("api_version")
    ca_path = os.path.expanduser(read.text("ca_path"))
    if ca_path and not os.path.exists(ca_path):
        read.faults.append(f"ca_path: {ca_path} does not exist")

    settings = Settings(
        credential=credential,
        region=region,
        project_id=project_id,
        project_name=project_name or region,
        endpoints=read.endpoints(region),
        api_version=f"v{version.lstrip('vV') or 3}",
        enterprise_project_id=read.text("enterprise_project_id"),
        validate_certs=read.switch("validate_certs"),
        ca_path=ca_path,
        wait=read.switch("wait"),
        request_timeout=read.seconds("request_timeout"),
        retry_timeout=read.seconds("retry_timeout"),
        wait_timeout=read.seconds("wait_timeout"),
    )
    needs_project = not (credential.token and settings.api_version == "v2.0")
    if needs_project and not (project_id or settings.project_name):
        read.faults.append("project_id: is required when neither region nor project_name is set")
    refuse(read.faults)
    return settings
