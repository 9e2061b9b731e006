"""Accounts, and the tokens and keys that act in them."""

from __future__ import annotations

import math
import secrets
from dataclasses import dataclass, field
from functools import partial

new_hex_id = partial(secrets.token_hex, 16)


@dataclass(eq=False)
class Domain:
    """An account, which IAM calls a domain. It has one user."""

    name: str
    username: str
    projects: dict[str, str]  # id: name; the default project comes first
    agencies: dict[str, Domain] = field(default_factory=dict)  # name: the account that may assume it
    id: str = field(default_factory=new_hex_id)
    user_id: str = field(default_factory=new_hex_id)
    password: str = field(default_factory=lambda: f"pw{secrets.token_hex(10)}")

    @property
    def default_project_id(self) -> str:
        return next(iter(self.projects))


@dataclass(frozen=True)
class Token:
    domain: Domain
    project_id: str | None  # None: scoped to the account
    expires_at: float = math.inf


@dataclass(frozen=True)
class Keys:
    domain: Domain
    secret_key: str
    security_token: str | None
    assumed: bool  # through an agency
    expires_at: float
    project_id: str | None = None  # the only project in which the keys act, if they have a scope


class Credentials:
    """Every token and key that IAM has issued and not ended."""

    def __init__(self) -> None:
        self.tokens: dict[str, Token] = {}
        self.keys: dict[str, Keys] = {}  # by access key

    def issue_token(self, token: Token) -> str:
        text = f"MII{secrets.token_hex(32)}"
        self.tokens[text] = token
        return text

    def issue_keys(
        self,
        domain: Domain,
        temporary: bool = False,
        assumed: bool = False,
        expires_at: float = math.inf,
        project_id: str | None = None,
    ) -> tuple[str, Keys]:
        access_key = f"SIM{secrets.token_hex(8).upper()}"
        security_token = f"st{secrets.token_hex(32)}" if temporary else None
        secret_key = f"sk{secrets.token_hex(19)}"
        self.keys[access_key] = Keys(domain, secret_key, security_token, assumed, expires_at, project_id)
        return access_key, self.keys[access_key]

    def end_sessions(self) -> None:
        self.tokens.clear()
        self.keys = {access_key: keys for access_key, keys in self.keys.items() if not keys.assumed}
