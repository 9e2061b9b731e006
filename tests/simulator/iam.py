"""IAM: logins, agencies, and the caller's projects and account."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from .auth import authenticate
from .errors import IamError, unknown_path
from .identity import Domain, Keys, Token
from .messages import Json, Request, Response
from .region import Region

DAY = 86400
SHORTEST_SESSION = 900
AGENCY_URN = re.compile(r"iam::([^:]+):agency:(.+)")
NO_MORE_PAGES = {"next": None, "previous": None}


def serve(region: Region, request: Request) -> Response:
    operation = OPERATIONS.get((request.method, request.path))
    if operation is None or (operation is _assume_v5 and region.profile == "otc"):
        raise unknown_path()
    return operation(region, request)


def _dig(value: Any, path: str) -> Any:
    for key in path.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _means(reference: Any, **facts: str) -> bool:
    """Whether a reference gives an id or a name, and all that it gives is right."""
    given = {key: _dig(reference, key) for key in facts if _dig(reference, key) is not None}
    return bool(given) and all(facts[key] == value for key, value in given.items())


def _brief(domain: Domain) -> Json:
    return {"id": domain.id, "name": domain.name}


def _time(region: Region, seconds_ahead: float = 0.0) -> str:
    return region.home.timestamp(seconds_ahead).replace("Z", ".000000Z")


def _caller(region: Region, request: Request) -> Token | Keys:
    if "x-auth-token" not in request.headers and "authorization" not in request.headers:
        raise IamError(401, "The request needs authentication.")
    caller = authenticate(region, request)
    region.permissions.require_action(request.action)
    return caller


def _list_projects(region: Region, request: Request) -> Response:
    domain = _caller(region, request).domain
    projects = [
        {"id": project_id, "name": name, "domain_id": domain.id, "enabled": True}
        for project_id, name in domain.projects.items()
        if name in request.query.get("name", [name])
    ]
    return Response(200, {"projects": projects, "links": NO_MORE_PAGES})


def _list_domains(region: Region, request: Request) -> Response:
    return Response(200, {"domains": [_brief(_caller(region, request).domain)], "links": NO_MORE_PAGES})


def _user(domain: Domain) -> Json:
    return {"id": domain.user_id, "name": domain.username, "domain": _brief(domain)}


def _log_in(region: Region, user: Any) -> Domain:
    for domain in region.domains:
        # An id is unique by itself; a name needs its account.
        by_id_alone = _dig(user, "id") is not None and _dig(user, "domain") is None
        if (
            _means(user, id=domain.user_id, name=domain.username)
            and (by_id_alone or _means(_dig(user, "domain"), **_brief(domain)))
            and _dig(user, "password") == domain.password
        ):
            return domain
    raise IamError(401, "The username or password is wrong.")


def _scoped_project(domain: Domain, scope: Any) -> str | None:
    """The id of the project that a scope names, or None for the whole account."""
    project = _dig(scope, "project")
    if project is None and _means(_dig(scope, "domain"), **_brief(domain)):
        return None
    owner = _dig(project, "domain")
    if owner is None or _means(owner, **_brief(domain)):
        for project_id, name in domain.projects.items():
            if _means(project, id=project_id, name=name):
                return project_id
    raise IamError(401, "The project or domain of the scope could not be found.")


def _assume(region: Region, request: Request, role: Any) -> tuple[Domain, Json]:
    """The granting account, and what a token tells about the agency."""
    caller, switches = _caller(region, request), region.switches
    if isinstance(caller, Token):
        if caller.project_id and switches.agency_caller_scope == "domain":
            raise IamError(403, "The token must be scoped to the domain.")
    elif switches.agency_needs_domain_header and "x-domain-id" not in request.headers:
        raise IamError(401, "The request needs X-Domain-Id.")
    name = _dig(role, "xrole_name") or _dig(role, "agency_name")
    grantor = {"id": _dig(role, "domain_id"), "name": _dig(role, "domain_name")}
    if not isinstance(name, str) or not any(grantor.values()):
        raise IamError(400, "The agency needs its name, and the name or id of its domain.")
    domain = next((domain for domain in region.domains if _means(grantor, **_brief(domain))), None)
    if domain is None:
        raise IamError(404, "The domain of the agency could not be found.")
    if domain.agencies.get(name) is not caller.domain:
        raise IamError(403, f"The caller may not assume agency {name}.")
    user = {"name": f"{domain.name}/{name}", "domain": _brief(domain)}
    return domain, {"user": user, "assumed_by": {"user": _user(caller.domain)}}


def _accepts_signed_token_call(region: Region) -> bool:
    if region.switches.signed_token_call == "profile":
        return region.profile != "otc"
    return region.switches.signed_token_call == "accepted"


def _issue_token(region: Region, request: Request) -> Response:
    identity = _dig(request.body, "auth.identity")
    methods = _dig(identity, "methods")
    if methods == ["password"]:
        domain = _log_in(region, _dig(identity, "password.user"))
        token = {"user": _user(domain)}
    elif methods == ["assume_role"]:
        if isinstance(_caller(region, request), Keys) and not _accepts_signed_token_call(region):
            raise IamError(401, "The X-Auth-Token is invalid!")
        domain, token = _assume(region, request, _dig(identity, "assume_role"))
    else:
        raise IamError(400, "The request body is invalid.")
    project_id = _scoped_project(domain, _dig(request.body, "auth.scope"))
    if project_id:
        token["project"] = {"id": project_id, "name": domain.projects[project_id], "domain": _brief(domain)}
    else:
        token["domain"] = _brief(domain)
    facts = {"issued_at": _time(region), "expires_at": _time(region, DAY), "methods": methods}
    text = region.credentials.issue_token(Token(domain, project_id, region.home.now() + DAY))
    return Response(201, {"token": {**token, **facts, "roles": [], "catalog": []}}, {"X-Subject-Token": text})


def _agency_keys(region: Region, domain: Domain, seconds: Any, project_id: str | None = None) -> tuple[str, Keys, str]:
    """The access key, the rest of the keys, and when they end."""
    seconds = SHORTEST_SESSION if seconds is None else seconds
    if not isinstance(seconds, int) or not SHORTEST_SESSION <= seconds <= DAY:
        raise IamError(400, f"duration_seconds must be from {SHORTEST_SESSION} to {DAY}.")
    expires_at = region.home.now() + seconds
    access_key, keys = region.credentials.issue_keys(
        domain, temporary=True, assumed=True, expires_at=expires_at, project_id=project_id
    )
    return access_key, keys, _time(region, seconds)


def _issue_keys(region: Region, request: Request) -> Response:
    auth = _dig(request.body, "auth")
    if _dig(auth, "identity.methods") != ["assume_role"]:
        raise IamError(400, "The request body is invalid.")
    if "scope" in auth and region.profile != "otc":  # only OTC's reference has a scope here
        raise IamError(400, "The request takes no scope.")
    role = _dig(auth, "identity.assume_role")
    domain = _assume(region, request, role)[0]
    project_id = _scoped_project(domain, auth["scope"]) if "scope" in auth else None
    access_key, keys, end = _agency_keys(region, domain, _dig(role, "duration_seconds"), project_id)
    credential = {"access": access_key, "secret": keys.secret_key, "securitytoken": keys.security_token}
    return Response(201, {"credential": {**credential, "expires_at": end}})


def _assume_v5(region: Region, request: Request) -> Response:
    if isinstance(_caller(region, request), Token):
        raise IamError(401, "This call must be signed with keys.")
    urn = AGENCY_URN.fullmatch(str(_dig(request.body, "agency_urn")))
    if not urn or not _dig(request.body, "agency_session_name"):
        raise IamError(400, "agency_urn and agency_session_name are required.")
    domain = _assume(region, request, {"domain_id": urn[1], "agency_name": urn[2]})[0]
    access_key, keys, end = _agency_keys(region, domain, _dig(request.body, "duration_seconds"))
    credentials = {"access_key_id": access_key, "secret_access_key": keys.secret_key}
    return Response(200, {"credentials": {**credentials, "security_token": keys.security_token, "expiration": end}})


OPERATIONS: dict[tuple[str, str], Callable[[Region, Request], Response]] = {
    ("GET", "/v3/projects"): _list_projects,
    ("GET", "/v3/auth/projects"): _list_projects,
    ("GET", "/v3/auth/domains"): _list_domains,
    ("POST", "/v3/auth/tokens"): _issue_token,
    ("POST", "/v3.0/OS-CREDENTIAL/securitytokens"): _issue_keys,
    ("POST", "/v5/agencies/assume"): _assume_v5,
}
