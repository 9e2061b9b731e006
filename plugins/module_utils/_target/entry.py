# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""An entry of clouds.yaml as a source. The OS_* variables are the same keys in upper case."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from .._errors import InvalidInput
from .source import Source

# What the action plugin adds to an entry that it has read: its name, and the variable that chose it, if any.
NAME_KEY, CHOSEN_BY_KEY = "_name", "_chosen_by"
ELB_SERVICES = ("elbv3", "elb", "vlb", "load_balancer")
SECRET_KEY = re.compile("password|passcode|secret|token|access_key|^(ak|sk|st)$")


def _of_services(services: tuple[str, ...], *suffixes: str) -> tuple[str, ...]:
    return tuple(f"{service}_{suffix}" for suffix in suffixes for service in services)


OPENSTACK_KEYS = {
    "region": (*_of_services(ELB_SERVICES, "region_name"), "region_name", "region", "region_id"),
    "project_id": ("project_id",),
    "project_name": ("project_name",),
    "tenant_id": ("tenant_id",),
    "tenant_name": ("tenant_name",),
    "enterprise_project_id": ("enterprise_project_id",),
    "auth_type": ("auth_type", "auth_plugin"),
    "token": ("token", "auth_token"),
    "access_key": ("access_key", "ak", "access_key_id"),
    "secret_key": ("secret_key", "sk", "access_key_secret"),
    "security_token": ("security_token", "aksk_security_token", "st"),
    "username": ("username", "user_name"),
    "user_id": ("user_id",),
    "password": ("password",),
    "passcode": ("passcode",),
    "domain_name": ("user_domain_name", "domain_name", "project_domain_name"),
    "domain_id": ("user_domain_id", "domain_id", "project_domain_id"),
    "default_domain": ("default_domain",),
    "project_domain_name": ("project_domain_name", "domain_name"),
    "project_domain_id": ("project_domain_id", "domain_id"),
    "agency_name": ("target_agency_name", "agency_name"),
    "agency_domain_name": ("target_domain_name", "agency_domain_name"),
    "agency_domain_id": ("target_domain_id", "agency_domain_id"),
    "delegated_project_id": ("target_project_id",),
    "delegated_project_name": ("target_project_name", "delegated_project"),
    "unsupported_login": ("trust_id", "system_scope"),
    "foreign_credential": ("application_credential_secret", "access_token", "client_secret"),
    "profile": ("profile",),
    "interface": (*_of_services(ELB_SERVICES, "interface", "endpoint_type"), "interface", "endpoint_type"),
    "iam_endpoint": ("identity_endpoint_override", "auth_url"),
    "endpoint": _of_services(ELB_SERVICES, "endpoint_override", "endpoint"),
    "vpc_endpoint": _of_services(("vpc", "network"), "endpoint_override", "endpoint"),
    "ecs_endpoint": _of_services(("ecs",), "endpoint_override", "endpoint"),
}
ENTRY_KEYS = {
    **OPENSTACK_KEYS,
    "profile": ("profile", "cloud"),
    "endpoint": (*OPENSTACK_KEYS["endpoint"], "endpoint"),
    "iam_endpoint": ("iam_endpoint", *OPENSTACK_KEYS["iam_endpoint"]),
    "validate_certs": ("verify",),
    "ca_path": ("cacert",),
}
KNOWN_KEYS = frozenset((*(key for keys in ENTRY_KEYS.values() for key in keys), "regions"))


def flattened(entry: Any, where: str) -> dict[str, Any]:
    """Return the keys that we read. Those under ``auth`` count like those beside it."""
    if not isinstance(entry, Mapping) or not isinstance(entry.get("auth") or {}, Mapping):
        raise InvalidInput([f"cloud: {where} and its auth must be mappings"])
    pairs = ((str(key).replace("-", "_"), value) for key, value in (*entry.items(), *(entry.get("auth") or {}).items()))
    return {key: value for key, value in pairs if key in KNOWN_KEYS and value is not None}


def entry_source(given: Mapping[str, Any], region: str) -> Source:
    """Return the source. Once ``region`` is known, that region's own values apply too."""
    name = f"the entry {given[NAME_KEY]!r} of clouds.yaml" if given.get(NAME_KEY) else "the option cloud"
    entry = flattened(given, name)
    if isinstance(entry.get("region_name"), list) or "," in str(entry.get("region_name")):
        entry.setdefault("regions", entry.pop("region_name"))
    regions = _regions(entry.pop("regions", None) or [], name)
    entry.update(flattened(regions.get(region) or {}, f"the values of {region} in {name}"))
    for key, value in entry.items():
        if key in ENTRY_KEYS["interface"] and isinstance(value, list):
            # In order of preference, and the clouds publish no other kind.
            entry[key] = "public" if "public" in value else ", ".join(map(str, value))
        elif isinstance(value, (Mapping, list)):
            raise InvalidInput([f"cloud: {key} in {name} must be text; put it in quotes"])
    source = Source(name, is_entry=True, is_in_task=not given.get(CHOSEN_BY_KEY), regions=list(regions))
    return source.take(ENTRY_KEYS, entry, "{} in " + name.replace("{", "{{").replace("}", "}}"))


def _regions(given: Any, where: str) -> dict[str, Any]:
    items = given.split(",") if isinstance(given, str) else given if isinstance(given, list) else [None]
    regions = [item if isinstance(item, Mapping) else {"name": item} for item in items]
    if not all(isinstance(region.get("name"), str) for region in regions):
        raise InvalidInput([f"cloud: regions in {where} must be a list of names, or of mappings with a name"])
    return {str(region["name"]).strip().lower(): region.get("values") for region in regions}


def entry_secrets(value: Any, key: str = "") -> set[str]:
    """Return the secrets in an entry, which no argument spec can mark."""
    if isinstance(value, Mapping):
        return {secret for name, item in value.items() for secret in entry_secrets(item, str(name).replace("-", "_"))}
    if isinstance(value, list):
        return {secret for item in value for secret in entry_secrets(item, key)}
    return {str(value)} if value and (SECRET_KEY.search(key) or (not key and is_entry_as_text(value))) else set()


def is_entry_as_text(value: Any) -> bool:
    return isinstance(value, str) and bool(re.search(r"[{\n]|: |=", value))
