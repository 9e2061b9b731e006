# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Says what the user may have meant by an unknown option. A wrong suggestion is worse than no suggestion."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .spelling import suggestion

# One option of an Ansible argument spec, with keys such as type and aliases.
OptionSpec = Mapping[str, Any]
ArgumentSpec = Mapping[str, OptionSpec]
OTHER_COLLECTION = "opentelekomcloud.cloud"
# Each key is an option of the other collection's load balancer modules. Its value is the matching option here.
COUNTERPARTS = {
    "auth": "cloud",
    "auth_type": "cloud",
    "region_name": "region",
    "verify": "validate_certs",
    "ca_cert": "ca_path",
    "cacert": "ca_path",
    "timeout": "wait_timeout",
    "api_timeout": "request_timeout",
    "content": "certificate",
    "monitor_timeout": "timeout",
    "vip_subnet": "subnet",
    "public_ip_address": "public_ip",
    "auto_public_ip": "publicip",
    "delete_cascade": "cascade",
    "name_or_id": "name",
    "ip_address": "vip_address",
    "availability_zones": "availability_zone_list",
}
# These options of the other collection get no suggestion, because a similar name here does something else.
WITHOUT_COUNTERPART = (
    *("delete_public_ip", "l4_scale_flavor_id", "l7_scale_flavor_id", "client_cert", "client_key"),
    *("interface", "endpoint_type", "sdk_log_path", "sdk_log_level"),
)


def option_names(spec: ArgumentSpec) -> dict[str, str]:
    """Map each option's main name, and each of its aliases, to the main name."""
    main_names = {}
    for name, option in spec.items():
        main_names[name] = name
        for alias in option.get("aliases", ()):
            main_names[alias] = name
    return main_names


def advice_on(key: str, spec: ArgumentSpec) -> str:
    """Return the message for a key that is not in the spec."""
    parent_options = _options_with_suboption(key, spec)
    if parent_options:
        return f"This is not an option here. It belongs under {parent_options}."
    if key in WITHOUT_COUNTERPART:
        return (
            f"This is not an option. The collection {OTHER_COLLECTION} has it, but this collection has nothing like it."
        )
    if key in COUNTERPARTS:
        counterpart = COUNTERPARTS[key]
        advice = f"This is not an option. It comes from the collection {OTHER_COLLECTION}. Use {counterpart!r}"
        if counterpart in option_names(spec):
            return f"{advice} instead."
        if key == "monitor_timeout" and "health_monitor" in spec:
            return f"{advice} under health_monitor instead."
    return f"This is not an option.{suggestion(key, option_names(spec))}"


def _options_with_suboption(key: str, spec: ArgumentSpec) -> str:
    """Return the options that have this key as a suboption, joined for a message."""
    return " or ".join(name for name, option in spec.items() if key in option_names(option.get("options", {})))
