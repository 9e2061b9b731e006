# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Choose one whole credential from the options or the environment."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .._errors import InvalidInput

PARTS = ("token", "access_key", "secret_key", "security_token", "username", "password", "domain_name")
SECRET_PARTS = ("token", "access_key", "secret_key", "security_token", "password")
# In order of preference within one source.
METHODS = (("token",), ("access_key", "secret_key"), ("username", "password", "domain_name"))
ENVIRONMENT_SOURCES: tuple[dict[str, tuple[str, ...]], ...] = (
    {part: (f"ELB_{part.upper()}",) for part in PARTS},
    {
        "token": ("HW_AUTH_TOKEN",),
        "access_key": ("HW_ACCESS_KEY",),
        "secret_key": ("HW_SECRET_KEY",),
        "security_token": ("HW_SECURITY_TOKEN",),
        "username": ("HW_USER_NAME", "HW_USERNAME"),
        "password": ("HW_USER_PASSWORD", "HW_PASSWORD"),
        "domain_name": ("HW_DOMAIN_NAME",),
    },
    {
        "access_key": ("HUAWEICLOUD_SDK_AK",),
        "secret_key": ("HUAWEICLOUD_SDK_SK",),
        "security_token": ("HUAWEICLOUD_SDK_SECURITY_TOKEN",),
    },
    {
        **{part: (f"OS_{part.upper()}",) for part in PARTS},
        "token": ("OS_TOKEN", "OS_AUTH_TOKEN"),
        "domain_name": ("OS_USER_DOMAIN_NAME", "OS_DOMAIN_NAME", "OS_PROJECT_DOMAIN_NAME"),
    },
)


@dataclass(frozen=True)
class Credential:
    """A token, a key pair or a login. The parts of the other methods are empty."""

    token: str = field(default="", repr=False)
    access_key: str = field(default="", repr=False)
    secret_key: str = field(default="", repr=False)
    security_token: str = field(default="", repr=False)
    username: str = ""
    password: str = field(default="", repr=False)
    domain_name: str = ""


def first_set(environ: Mapping[str, str], names: tuple[str, ...]) -> str:
    """Return the first variable with a value. An empty one is unset: AWX injects blank fields that way."""
    return next((environ[name] for name in names if environ.get(name)), "")


def choose_credential(options: Mapping[str, Any], environ: Mapping[str, str], warnings: list[str]) -> Credential:
    """Return the credential of the first source that holds a whole one."""
    given = {part: str(options.get(part) or "") for part in PARTS}
    credential = _whole(given)
    if credential:
        return credential
    if _lacking(given):
        raise InvalidInput(
            [f"{part}: is required too; a credential comes whole from one source" for part in _lacking(given)]
        )

    incomplete: list[str] = []
    for source in ENVIRONMENT_SOURCES:
        found = {part: first_set(environ, source.get(part, ())) for part in PARTS}
        credential = _whole(found)
        if credential:
            warnings.extend(f"Ignored an incomplete credential in the environment: {gap}." for gap in incomplete)
            return credential
        incomplete.extend(f"{source[part][0]} is not set" for part in _lacking(found))
    if incomplete:
        raise InvalidInput([f"credentials: {', '.join(incomplete)}; a credential comes whole from one source"])
    raise InvalidInput(
        [
            "credentials: none found; set access_key and secret_key, or token, or username, password and domain_name, "
            "as options or as ELB_* environment variables"
        ]
    )


def _whole(found: dict[str, str]) -> Credential | None:
    for method in METHODS:
        if all(found[part] for part in method):
            parts = (*method, "security_token") if "access_key" in method else method
            return Credential(**{part: _clean(part, found[part]) for part in parts})
    return None


def _lacking(found: dict[str, str]) -> list[str]:
    # An account name alone starts no credential: other tools set it beside their keys.
    started = [method for method in METHODS if any(found[part] for part in method if part != "domain_name")]
    return [part for method in started[:1] for part in method if not found[part]]


def _clean(part: str, value: str) -> str:
    if part in ("username", "password", "domain_name"):
        return value
    # Keys read from files end in a newline; anything else odd could alter a header.
    value = value.strip()
    if not (value.isascii() and value.isprintable()) or " " in value:
        raise InvalidInput([f"{part}: must be printable ASCII without spaces or line breaks"])
    return value
