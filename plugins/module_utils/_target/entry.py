# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read an entry of clouds.yaml as a source of settings.

An "entry" is the block for one cloud in clouds.yaml, the configuration file of the OpenStack tools.
The OS_* variables are the same keys in upper case.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

from .._errors import InvalidInput
from .._problems import Code, Problem
from .source import Source, SourceType

# The action plugin reads the entry from the file, and adds the entry's name under this key.
NAME_KEY = "_name"
# Under this key it adds the variable that has named the entry. That is empty if the task has named the entry.
CHOSEN_BY_KEY = "_chosen_by"
# The names that other tools have for the service ELB.
ELB_SERVICES = ("elbv3", "elb", "vlb", "load_balancer")
# Finds the keys of an entry whose values are secret.
SECRET_KEY = re.compile("password|passcode|secret|token|access_key|^(ak|sk|st)$")


def _service_keys(services: tuple[str, ...], *suffixes: str) -> tuple[str, ...]:
    """Return keys such as ``elb_endpoint``. All keys with the first suffix come first."""
    keys: list[str] = []
    for suffix in suffixes:
        keys.extend(f"{service}_{suffix}" for service in services)
    return tuple(keys)


# For each setting, the keys that can set it, both in an entry and as OS_* variables. The first key with a value wins.
OPENSTACK_KEYS = {
    "region": (*_service_keys(ELB_SERVICES, "region_name"), "region_name", "region", "region_id"),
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
    "unsupported_credential": ("application_credential_secret", "access_token", "client_secret"),
    "profile": ("profile",),
    "interface": (*_service_keys(ELB_SERVICES, "interface", "endpoint_type"), "interface", "endpoint_type"),
    "iam_endpoint": ("identity_endpoint_override", "auth_url"),
    "endpoint": _service_keys(ELB_SERVICES, "endpoint_override", "endpoint"),
    "vpc_endpoint": _service_keys(("vpc", "network"), "endpoint_override", "endpoint"),
    "ecs_endpoint": _service_keys(("ecs",), "endpoint_override", "endpoint"),
}
ENTRY_KEYS = {
    **OPENSTACK_KEYS,
    "profile": ("profile", "cloud"),
    "endpoint": (*OPENSTACK_KEYS["endpoint"], "endpoint"),
    "iam_endpoint": ("iam_endpoint", *OPENSTACK_KEYS["iam_endpoint"]),
    "validate_certs": ("verify",),
    "ca_path": ("cacert",),
}
KNOWN_KEYS = frozenset({"regions"}).union(*ENTRY_KEYS.values())


def flattened(entry: object, label: str) -> dict[str, object]:
    """Return the entry's known keys, with those under ``auth`` moved to the top. Messages call the entry ``label``."""
    if not isinstance(entry, Mapping) or not isinstance(entry.get("auth") or {}, Mapping):
        raise _invalid_entry(f"Both {label} and its key auth must be mappings.")
    auth = entry.get("auth") or {}
    known = {}
    for given_key, value in (*entry.items(), *auth.items()):
        key = _normalized(given_key)
        if key in KNOWN_KEYS and value is not None:
            known[key] = value
    return known


def entry_source(given: Mapping[str, object], region: str) -> Source:
    """Return the entry as a source. Values that the entry lists for ``region`` override its general values."""
    name = given.get(NAME_KEY)
    label = f"the entry {name!r} of clouds.yaml" if name else "the option cloud"
    entry = flattened(given, label)
    values_by_region = _pop_regions(entry, label)
    entry.update(flattened(values_by_region.get(region) or {}, f"the values of {region} in {label}"))
    values = {key: _single_value(key, value, label) for key, value in entry.items()}

    source_type = SourceType.ENTRY_FROM_VARIABLE if given.get(CHOSEN_BY_KEY) else SourceType.ENTRY_FROM_TASK
    source = Source(source_type, label, regions=list(values_by_region))
    return source.load(ENTRY_KEYS, values, spelling_suffix=f" in {label}")


def _pop_regions(entry: dict[str, object], label: str) -> dict[str, object]:
    """Remove the list of regions from the entry. Return each region's name with the region's own values, or None."""
    # The key region_name may also be a list of regions, or several regions with commas.
    region_name = entry.get("region_name")
    if isinstance(region_name, list) or "," in str(region_name):
        entry.setdefault("regions", entry.pop("region_name"))

    invalid = _invalid_entry(f"The key regions in {label} must be a list of names, or of mappings with a name.")
    regions = entry.pop("regions", None) or []
    if isinstance(regions, str):
        regions = regions.split(",")
    if not isinstance(regions, list):
        raise invalid
    values_by_region = {}
    for item in regions:
        region = item if isinstance(item, Mapping) else {"name": item}
        name = region.get("name")
        if not isinstance(name, str):
            raise invalid
        values_by_region[name.strip().lower()] = region.get("values")
    return values_by_region


def _single_value(key: str, value: object, label: str) -> object:
    """Return a value that is neither a list nor a mapping."""
    if key in ENTRY_KEYS["interface"] and isinstance(value, list):
        # The list has the interfaces in order of preference. The clouds publish only the public interface.
        return "public" if "public" in value else ", ".join(map(str, value))
    if isinstance(value, (Mapping, list)):
        raise _invalid_entry(f"The value of {key} in {label} must be text. Put it in quotes.")
    return value


def _invalid_entry(text: str) -> InvalidInput:
    return InvalidInput(Problem(Code.INVALID_VALUE, "cloud", text))


def _normalized(key: object) -> str:
    return str(key).replace("-", "_")


def entry_secrets(value: object, key: str = "") -> set[str]:
    """Return the secrets in the option ``cloud``. An argument spec cannot mark them, because the option is raw.

    ``key`` is the key that ``value`` is stored under. It is empty for the option itself.
    """
    secrets: set[str] = set()
    if isinstance(value, Mapping):
        for inner_key, inner_value in value.items():
            secrets |= entry_secrets(inner_value, _normalized(inner_key))
    elif isinstance(value, list):
        for item in value:
            secrets |= entry_secrets(item, key)
    elif value and _is_secret(value, key):
        secrets.add(str(value))
    return secrets


def _is_secret(value: object, key: str) -> bool:
    return bool(SECRET_KEY.search(key)) if key else is_entry_as_text(value)


def is_entry_as_text(value: object) -> bool:
    """Tell whether the value looks like a whole entry that was turned into text, and so may hold secrets."""
    return isinstance(value, str) and bool(re.search(r"[{\n]|: |=", value))
