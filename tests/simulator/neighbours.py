"""The calls to IAM and VPC that a load balancer client needs."""

from __future__ import annotations

from typing import Any

from .auth import authenticate
from .cloud import Cloud
from .errors import unknown_path
from .messages import Json, Request, Response


def serve(cloud: Cloud, request: Request) -> Response:
    operation = (request.method, request.path)
    if operation == ("POST", "/v3/auth/tokens"):
        return _issue_token(cloud, request.body)
    if operation in (("GET", "/v3/projects"), ("GET", "/v3/auth/projects")):
        authenticate(cloud, request)
        project = _project(cloud)
        matches = project["name"] in request.query.get("name", [project["name"]])
        return Response(200, {"projects": [project] if matches else [], "links": {"next": None, "previous": None}})
    if operation in (("GET", "/v2.0/ports"), ("GET", f"/v1/{cloud.account.project_id}/ports")):
        authenticate(cloud, request)
        return Response(200, {"ports": _ports(cloud, request.query)})
    raise unknown_path()


def _project(cloud: Cloud) -> Json:
    account = cloud.account
    return {"id": account.project_id, "name": account.region, "domain_id": account.domain_id, "enabled": True}


def _dig(value: Any, path: str) -> Any:
    for key in path.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _iam_error(status: int, title: str, message: str) -> Response:
    return Response(status, {"error": {"code": status, "title": title, "message": message}})


def _issue_token(cloud: Cloud, body: Any) -> Response:
    account = cloud.account
    if _dig(body, "auth.identity.methods") != ["password"]:
        return _iam_error(400, "Bad Request", "The request body is invalid.")
    given = [_dig(body, f"auth.identity.password.user.{key}") for key in ("name", "password", "domain.name")]
    if given != [account.username, account.password, account.domain_name]:
        return _iam_error(401, "Unauthorized", "The username or password is wrong.")
    scope = _dig(body, "auth.scope.project")
    if _dig(scope, "id") != account.project_id and _dig(scope, "name") != account.region:
        return _iam_error(401, "Unauthorized", "The project of the scope could not be found.")
    domain = {"id": account.domain_id, "name": account.domain_name}
    token = {
        "issued_at": cloud.timestamp().replace("Z", ".000000Z"),
        "expires_at": cloud.timestamp(86400).replace("Z", ".000000Z"),
        "methods": ["password"],
        "project": {"id": account.project_id, "name": account.region, "domain": domain},
        "user": {"name": account.username, "domain": domain},
        "roles": [],
        "catalog": [],
    }
    return Response(201, {"token": token}, {"X-Subject-Token": account.issue_token()})


def _ports(cloud: Cloud, query: dict[str, list[str]]) -> list[Json]:
    ports = cloud.account.ports
    if "marker" in query:
        ids = [port["id"] for port in ports]
        ports = ports[ids.index(query["marker"][-1]) + 1 :] if query["marker"][-1] in ids else []
    for name in query.keys() & {"id", "device_id"}:
        ports = [port for port in ports if port[name] in query[name]]
    for wanted in query.get("fixed_ips", ()):
        ports = [port for port in ports if any(wanted == "=".join(pair) for pair in port["fixed_ips"][0].items())]
    return ports
