# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Who a task signs in as. A credential is never put together from several sources."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from .._errors import InvalidInput
from .._problems import Problem
from .source import Source

PARTS = ("token", "access_key", "secret_key", "security_token", "username", "password", "domain_name", "domain_id")
SECRET_PARTS = ("token", "access_key", "secret_key", "security_token", "password")
# Each way to sign in with the parts that it needs, in order of preference within one source.
METHODS: dict[str, list[tuple[str, ...]]] = {
    "a token": [("token",)],
    "keys": [("access_key", "secret_key")],
    "a password": [
        ("username", "password", "domain_name"),
        ("username", "password", "domain_id"),
        ("user_id", "password"),
        ("username", "password", "default_domain"),
    ],
}
METHOD_OF_AUTH_TYPE = {
    **dict.fromkeys(("password", "v3password", "agency"), "a password"),
    **dict.fromkeys(("token", "v3token"), "a token"),
    "aksk": "keys",
}
WHOLE = "a credential comes whole from one source"


@dataclass(frozen=True)
class Credential:
    """A token, a key pair or a login. The parts of the other methods are empty."""

    token: str = field(default="", repr=False)
    access_key: str = field(default="", repr=False)
    secret_key: str = field(default="", repr=False)
    security_token: str = field(default="", repr=False)
    username: str = ""
    user_id: str = ""
    password: str = field(default="", repr=False)
    domain_name: str = ""
    domain_id: str = ""
    # The method and its source, for messages.
    origin: str = field(default="", compare=False)


def starts_credential(source: Source) -> bool:
    # An account alone starts none: other tools set it beside their keys.
    parts = ("token", "access_key", "secret_key", "username", "user_id", "password", "foreign_credential")
    return any(source[part] for part in parts)


def choose_credential(sources: Sequence[Source], warnings: list[Problem]) -> tuple[Credential, Source]:
    """Return the credential of the first source that holds a whole one, and that source."""
    incomplete: list[str] = []
    for index, source in enumerate(sources):
        credential = _whole(source)
        if credential:
            warnings.extend(f"Ignored an incomplete credential in the environment: {gap}." for gap in incomplete)
            warnings.extend(
                f"{lower.spelling('unsupported_login')} is passed over: the task signs in with {credential.origin}."
                for lower in sources[index + 1 :]
                if lower["unsupported_login"]
            )
            return credential, source
        lacking = [source.spelling(part) for part in _lacking(source)]
        if lacking and (source.is_in_task or source.is_entry):
            raise InvalidInput([f"{part}: is required too; {WHOLE}" for part in lacking])
        incomplete.extend(f"{part} is not set" for part in lacking)
    if incomplete:
        raise InvalidInput([f"credentials: {', '.join(incomplete)}; {WHOLE}"])
    raise InvalidInput(
        [
            "credentials: none found; set access_key and secret_key, or token, or username, password and domain_name, "
            "as options or as ELB_* environment variables"
        ]
    )


def _methods(source: Source) -> list[str]:
    """Return the methods, the one that the source asks for first."""
    advice = "sign in with keys, a token or a password instead"
    if source["unsupported_login"]:
        raise InvalidInput([f"{source.spelling('unsupported_login')}: is not supported; unset it and {advice}"])
    auth_type = source["auth_type"].lower()
    if auth_type and auth_type not in METHOD_OF_AUTH_TYPE:
        raise InvalidInput([f"{source.spelling('auth_type')}: {source['auth_type']!r} is not supported; {advice}"])
    return sorted(METHODS, key=lambda method: method != METHOD_OF_AUTH_TYPE.get(auth_type))


def _whole(source: Source) -> Credential | None:
    for method in _methods(source):
        parts = next((parts for parts in METHODS[method] if all(source[part] for part in parts)), ())
        if not parts:
            continue
        if "password" in parts and source["passcode"]:
            raise InvalidInput([f"{source.spelling('passcode')}: is not supported; sign in with keys or a token"])
        values = {part: _checked(source, part) for part in (*parts, *(["security_token"] if method == "keys" else ()))}
        if "default_domain" in values:
            # A name to the Terraform provider, and an id to openstacksdk.
            domain = values.pop("default_domain")
            values["domain_id" if is_hex_id(domain) else "domain_name"] = domain
        return Credential(**values, origin=f"{method} from {source.label}")
    return None


def is_hex_id(text: str) -> bool:
    return len(text) == 32 and set(text) <= set("0123456789abcdef")


def _lacking(source: Source) -> list[str]:
    for method in _methods(source):
        parts = min(METHODS[method], key=lambda parts: -sum(bool(source[part]) for part in parts))
        if any(source[part] for part in parts if "domain" not in part):
            return [part for part in parts if not source[part]]
    return []


def _checked(source: Source, part: str) -> str:
    value = source[part]
    # Anything odd could alter a header.
    if part in SECRET_PARTS and part != "password" and (not (value.isascii() and value.isprintable()) or " " in value):
        raise InvalidInput([f"{source.spelling(part)}: must be printable ASCII without spaces or line breaks"])
    return value
