# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Choose the credential that a task signs in with. A credential is never put together from several sources.

A "source" is one place that has settings: the task's options, a family of variables, or an entry of clouds.yaml.
The sources come sorted by precedence, the highest first. A "part" is one setting of a credential, such as ``password``.
IAM calls an account a "domain".
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from .._errors import InvalidInput
from .._problems import Code, Problem
from .source import Source, sources_below

CREDENTIAL_OPTIONS = (
    *("token", "access_key", "secret_key", "security_token"),
    *("username", "password", "domain_name", "domain_id"),
)
SECRET_PARTS = ("token", "access_key", "secret_key", "security_token", "password")
# These parts are sent in an HTTP header, or sign one.
HEADER_PARTS = ("token", "access_key", "secret_key", "security_token")
# These parts name the user's account.
ACCOUNT_PARTS = ("domain_name", "domain_id", "default_domain")

# The methods of signing in, as messages call them.
TOKEN = "a token"
KEYS = "keys"
PASSWORD = "a password"
# Each method with the combinations of parts that are enough for it. Within a source, earlier ones are preferred.
METHODS: dict[str, list[tuple[str, ...]]] = {
    TOKEN: [("token",)],
    KEYS: [("access_key", "secret_key")],
    PASSWORD: [
        ("username", "password", "domain_name"),
        ("username", "password", "domain_id"),
        ("user_id", "password"),
        ("username", "password", "default_domain"),
    ],
}
METHOD_OF_AUTH_TYPE = {
    "password": PASSWORD,
    "v3password": PASSWORD,
    "agency": PASSWORD,
    "token": TOKEN,
    "v3token": TOKEN,
    "aksk": KEYS,
}
ONE_SOURCE_ONLY = "All parts of a credential must come from one source."


@dataclass(frozen=True)
class Credential:
    """A token, a key pair, or a user with a password. The parts of the other methods are empty."""

    token: str = field(default="", repr=False)
    access_key: str = field(default="", repr=False)
    secret_key: str = field(default="", repr=False)
    security_token: str = field(default="", repr=False)
    username: str = ""
    user_id: str = ""
    password: str = field(default="", repr=False)
    domain_name: str = ""
    domain_id: str = ""
    # The method and its source, for messages: "keys from OS_*".
    origin: str = field(default="", compare=False)

    @property
    def secrets(self) -> dict[str, str]:
        """Return the parts that no message may show, by name."""
        return {part: getattr(self, part) for part in SECRET_PARTS}


def has_credential(source: Source) -> bool:
    """Tell whether the source has a credential, even an incomplete or unsupported one."""
    # An account alone does not count, because other tools set it together with their keys.
    return source.has_any(
        "token", "access_key", "secret_key", "username", "user_id", "password", "unsupported_credential"
    )


def choose_credential(sources: Sequence[Source], warnings: list[Problem]) -> tuple[Credential, Source]:
    """Return the credential of the highest source that has a complete one, and that source.

    An incomplete credential is an error in the task's options or in an entry. In variables it is only a warning.
    """
    unset_variables: list[str] = []
    for source in sources:
        methods = _preferred_methods(source)
        credential = _complete_credential(source, methods)
        if credential:
            _warn_of_incomplete_credentials(unset_variables, warnings)
            _warn_of_unsupported_logins(sources_below(sources, source), credential, warnings)
            return credential, source
        missing = [source.name_as_written(part) for part in _missing_parts(source, methods)]
        if missing and not source.is_variables:
            text = f"This setting is required too. {ONE_SOURCE_ONLY}"
            raise InvalidInput(*(Problem(Code.MISSING_OPTION, spelling, text) for spelling in missing))
        unset_variables.extend(missing)
    raise _no_credential(unset_variables)


def _preferred_methods(source: Source) -> list[str]:
    """Return all methods, first the one that ``auth_type`` asks for. Refuse an unsupported way to sign in."""
    advice = "sign in with keys, a token or a password instead"
    if source["unsupported_login"]:
        text = f"This setting is not supported. Remove it and {advice}."
        raise InvalidInput(Problem(Code.UNSUPPORTED, source.name_as_written("unsupported_login"), text))
    auth_type = source["auth_type"]
    if not auth_type:
        return list(METHODS)
    preferred = METHOD_OF_AUTH_TYPE.get(auth_type.lower())
    if preferred is None:
        text = f"The auth type {auth_type!r} is not supported, so {advice}."
        raise InvalidInput(Problem(Code.UNSUPPORTED, source.name_as_written("auth_type"), text))
    return [preferred, *(method for method in METHODS if method != preferred)]


def _complete_credential(source: Source, methods: Sequence[str]) -> Credential | None:
    for method in methods:
        for parts in METHODS[method]:
            if all(source[part] for part in parts):
                return _read_credential(source, method, parts)
    return None


def _read_credential(source: Source, method: str, parts: Sequence[str]) -> Credential:
    if method == PASSWORD and source["passcode"]:
        text = "This setting is not supported. Sign in with keys or a token."
        raise InvalidInput(Problem(Code.UNSUPPORTED, source.name_as_written("passcode"), text))
    values = {part: _checked_part(source, part) for part in parts}
    if method == KEYS:
        # Only temporary keys have this part.
        values["security_token"] = _checked_part(source, "security_token")
    if "default_domain" in values:
        # The Terraform provider reads this key as a name, and openstacksdk reads it as an id.
        domain = values.pop("default_domain")
        values["domain_id" if is_hex_id(domain) else "domain_name"] = domain
    return Credential(**values, origin=f"{method} from {source.label}")


def _checked_part(source: Source, part: str) -> str:
    value = source[part]
    if part in HEADER_PARTS and not is_safe_in_header(value):
        text = "The value must be printable ASCII without spaces or line breaks."
        raise InvalidInput(Problem(Code.INVALID_VALUE, source.name_as_written(part), text))
    return value


def is_safe_in_header(text: str) -> bool:
    """Tell whether the text is free of characters that could change or add an HTTP header."""
    return text.isascii() and text.isprintable() and " " not in text


def is_hex_id(text: str) -> bool:
    """Tell whether the text looks like the id of an account."""
    return len(text) == 32 and set(text) <= set("0123456789abcdef")


def _missing_parts(source: Source, methods: Sequence[str]) -> list[str]:
    """Return the missing parts of the first method that the source sets in part.

    A source that only names an account has not begun any method, so nothing is missing.
    """

    def given_parts(parts: Sequence[str]) -> list[str]:
        return [part for part in parts if source[part]]

    for method in methods:
        most_complete = max(METHODS[method], key=lambda parts: len(given_parts(parts)))
        if any(part not in ACCOUNT_PARTS for part in given_parts(most_complete)):
            return [part for part in most_complete if not source[part]]
    return []


def _warn_of_incomplete_credentials(unset_variables: Sequence[str], warnings: list[Problem]) -> None:
    for variable in unset_variables:
        text = f"An incomplete credential in the environment is ignored, because {variable} is not set."
        warnings.append(Problem(Code.IGNORED, "", text))


def _warn_of_unsupported_logins(overridden: Sequence[Source], credential: Credential, warnings: list[Problem]) -> None:
    for source in overridden:
        if source["unsupported_login"]:
            setting = source.name_as_written("unsupported_login")
            text = f"This setting is ignored, because the task signs in with {credential.origin}."
            warnings.append(Problem(Code.IGNORED, setting, text))


def _no_credential(unset_variables: Sequence[str]) -> InvalidInput:
    if unset_variables:
        missing = " ".join(f"The variable {variable} is not set." for variable in unset_variables)
        text = f"{missing} {ONE_SOURCE_ONLY}"
    else:
        text = (
            "No credentials were found. "
            "Set access_key and secret_key, or token, or username, password and domain_name. "
            "You can set them as options or as ELB_* environment variables."
        )
    return InvalidInput(Problem(Code.MISSING_OPTION, "credentials", text))
