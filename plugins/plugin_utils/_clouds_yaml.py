# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Connection options from an entry of clouds.yaml. It is read on the controller, so modules need no YAML library."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from ..module_utils._errors import InvalidInput
from ..module_utils._http.credentials import ENVIRONMENT_SOURCES, PARTS, first_set
from ..module_utils._http.hosts import default_endpoint, root_url

# Each option with its keys in an entry, first found. Keys under ``auth`` count like those beside it.
KEYS = {
    "region": ("region_name",),
    "project_id": ("project_id", "tenant_id"),
    "project_name": ("project_name", "tenant_name"),
    "token": ("token",),
    "access_key": ("access_key", "ak"),
    "secret_key": ("secret_key", "sk"),
    "security_token": ("security_token",),
    "username": ("username",),
    "password": ("password",),
    "domain_name": ("user_domain_name", "domain_name", "project_domain_name"),
    "iam_endpoint": ("auth_url",),
    "endpoint": ("elbv3_endpoint_override", "elb_endpoint_override", "load_balancer_endpoint_override"),
    "vpc_endpoint": ("vpc_endpoint_override", "network_endpoint_override"),
    "validate_certs": ("verify",),
    "ca_path": ("cacert",),
}
PROFILE_REGIONS = {"otc": "eu-de", "otc-swiss": "eu-ch2"}
IAM_HOST = re.compile(r"iam(?:-pub)?\.([a-z]+-[a-z0-9-]+)\.")
PROJECT = ("project_id", "project_name")


class _TextLoader(yaml.SafeLoader):
    """Keeps scalars as typed: a password such as 0123 or yes is text."""


for _tag in ("int", "float", "bool", "timestamp", "value"):
    _TextLoader.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _loader, node: node.value)


def with_cloud(options: Mapping[str, Any], environ: Mapping[str, str], directory: str) -> dict[str, Any]:
    """Return ``options`` without ``cloud``, and with its entry filling what they leave open."""
    given = {name: value for name, value in options.items() if name != "cloud"}
    is_set = {name for name, value in given.items() if value not in (None, "")}
    is_set |= {"project_id"} if "tenant_id" in is_set else set()
    name = options.get("cloud") or environ.get("ELB_CLOUD") or _ambient_cloud(is_set, environ)
    if not name:
        return given
    if not isinstance(name, str):
        raise InvalidInput(["cloud: must be the name of an entry in clouds.yaml"])
    entry = _options_of(_entry(name, environ, directory))
    if not options.get("cloud"):
        is_set |= {option for option in KEYS if environ.get(f"ELB_{option.upper()}")}
    for group in (PARTS, PROJECT):
        is_set |= set(group) if is_set & (set(group) - {"domain_name"}) else set()
    return {**given, **{option: value for option, value in entry.items() if option not in is_set}}


def _ambient_cloud(is_set: set[str], environ: Mapping[str, str]) -> str:
    """Return OS_CLOUD, unless a credential that ranks higher shows that it is meant for another tool."""
    secrets = ("token", "secret_key", "password")
    outranked = any(first_set(environ, source.get(part, ())) for source in ENVIRONMENT_SOURCES[:-1] for part in secrets)
    return "" if outranked or is_set & set(secrets) else environ.get("OS_CLOUD", "")


def _entry(name: str, environ: Mapping[str, str], directory: str) -> dict[str, Any]:
    path = _find("clouds", "OS_CLIENT_CONFIG_FILE", environ, directory)
    if path is None:
        raise InvalidInput(
            [f"cloud: {name!r} needs a clouds.yaml, and none is in {', '.join(map(str, _folders(environ, directory)))}"]
        )
    clouds = _clouds(path)
    if name not in clouds:
        raise InvalidInput(
            [f"cloud: {path} has no entry {name!r}, only {', '.join(map(str, clouds)) or 'an empty list'}"]
        )
    secure = _find("secure", "OS_CLIENT_SECURE_FILE", environ, directory)
    merged: dict[str, Any] = {}
    for source, entry in ((path, clouds[name]), (secure, _clouds(secure).get(name) if secure else None)):
        entry = entry or {}
        if not isinstance(entry, dict) or not isinstance(entry.get("auth") or {}, dict):
            raise InvalidInput([f"cloud: the entry {name!r} in {source} and its auth must be mappings"])
        merged.update(
            {str(key).replace("-", "_"): value for key, value in (*entry.items(), *(entry.get("auth") or {}).items())}
        )
    return merged


def _folders(environ: Mapping[str, str], directory: str) -> list[Path]:
    config = environ.get("XDG_CONFIG_HOME") or os.path.join(environ.get("HOME") or os.path.expanduser("~"), ".config")
    return [Path(directory), Path.cwd(), Path(config, "openstack"), Path("/etc/openstack")]


def _find(stem: str, variable: str, environ: Mapping[str, str], directory: str) -> Path | None:
    if environ.get(variable):
        return Path(directory, os.path.expanduser(environ[variable]))
    paths = (folder / f"{stem}.{suffix}" for folder in _folders(environ, directory) for suffix in ("yaml", "yml"))
    return next((path for path in paths if os.path.isfile(path)), None)


def _clouds(path: Path) -> dict[str, Any]:
    try:
        document = yaml.load(path.read_bytes(), _TextLoader)
    except OSError as error:
        raise InvalidInput([f"cloud: cannot read {path}: {error.strerror}"]) from None
    except yaml.reader.ReaderError as error:
        raise InvalidInput([f"cloud: {path} is not UTF-8 text at byte {error.position}; save it as UTF-8"]) from None
    except yaml.YAMLError as error:
        # The parser's own message quotes the line, which may hold a secret.
        mark = getattr(error, "problem_mark", None)
        raise InvalidInput(
            [f"cloud: {path} is not valid YAML" + (f" at line {mark.line + 1}" if mark else "")]
        ) from None
    clouds = document.get("clouds") or {} if isinstance(document, dict) else document or {}
    if not isinstance(clouds, dict):
        raise InvalidInput([f"cloud: {path} must hold a mapping named clouds"])
    return clouds


def _options_of(entry: Mapping[str, Any]) -> dict[str, str]:
    options = {}
    for option, keys in KEYS.items():
        key = next((key for key in keys if entry.get(key)), None)
        if key and not isinstance(entry[key], str):
            raise InvalidInput([f"cloud: {key} in the entry must be text; put it in quotes"])
        options.update({option: entry[key]} if key else {})
    host = IAM_HOST.search(options.get("iam_endpoint", ""))
    sub_project = options.get("project_name", "").partition("_")[0]
    guess = sub_project if re.fullmatch(r"eu-(de|nl|ch2)", sub_project) else host and host.group(1)
    region = options.get("region") or guess or PROFILE_REGIONS.get(str(entry.get("profile") or entry.get("cloud")))
    if region:
        options["region"] = region
    if "iam_endpoint" in options:
        url = root_url("cloud: auth_url", options.pop("iam_endpoint").replace("{region_name}", region or ""))
        # A default host is left unsaid, so that a task's endpoint still keeps everything away from it.
        options.update({} if region and url == default_endpoint("iam", region) else {"iam_endpoint": url})
    return options
