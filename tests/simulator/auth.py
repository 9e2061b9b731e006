"""Who calls, by token or SDK-HMAC-SHA256 signature, and in which project."""

from __future__ import annotations

import hashlib
import hmac
import re
from datetime import UTC, datetime
from urllib.parse import quote, unquote

from .cloud import Call, Cloud
from .errors import ApiError, invalid
from .identity import Keys, Token
from .messages import Request
from .region import Region

ALGORITHM = "SDK-HMAC-SHA256"
AUTHORIZATION = re.compile(rf"{ALGORITHM} Access=([^,]+), ?SignedHeaders=([^,]+), ?Signature=([0-9a-f]+)")
ALLOWED_SKEW_SECONDS = 15 * 60


def canonical_request(request: Request, signed_headers: list[str]) -> str:
    path = "/".join(quote(segment, safe="") for segment in unquote(request.path).split("/"))
    pairs = sorted((name, value) for name, values in request.query.items() for value in values)
    return "\n".join(
        (
            request.method,
            path if path.endswith("/") else f"{path}/",
            "&".join(f"{quote(name, safe='')}={quote(value, safe='')}" for name, value in pairs),
            "".join(f"{name}:{request.headers[name].strip()}\n" for name in signed_headers),
            ";".join(signed_headers),
            hashlib.sha256(request.raw_body).hexdigest(),
        )
    )


def signature(request: Request, signed_headers: list[str], secret_key: str) -> str:
    digest = hashlib.sha256(canonical_request(request, signed_headers).encode()).hexdigest()
    text = "\n".join((ALGORITHM, request.headers["x-sdk-date"], digest))
    return hmac.new(secret_key.encode(), text.encode(), hashlib.sha256).hexdigest()


def authenticate(region: Region, request: Request) -> Token | Keys:
    headers = request.headers
    if "x-auth-token" in headers:
        token = region.credentials.tokens.get(headers["x-auth-token"])
        if token is None or token.expires_at <= region.home.now():
            raise _refusal("the token is invalid or has expired")
        return token
    if "authorization" in headers:
        return _verify_signature(region, request)
    raise ApiError(401, "ELB.1102", "The request has no token.")


def chosen_project(region: Region, request: Request, url_project_id: str | None, mismatch_code: str) -> Cloud:
    """The project in which a request acts."""
    caller = authenticate(region, request)
    if isinstance(caller, Keys):
        project_id = request.headers.get(
            "x-project-id", url_project_id or caller.project_id or caller.domain.default_project_id
        )
    elif caller.project_id is None:
        raise _refusal("the token is not scoped to a project")
    else:
        project_id = caller.project_id
    is_own = project_id in caller.domain.projects and url_project_id in (None, project_id)
    if not is_own or caller.project_id not in (None, project_id):
        if isinstance(caller, Keys):
            _refuse_wrong_project_on_elb(region, request)
        raise invalid("The project in the URL is not the token's.", mismatch_code)
    return region.projects[project_id]


def neighbour_call(region: Region, request: Request, url_project_id: str | None) -> Call:
    """A VPC, EIP or ECS call, for which a user of ELB may lack the rights."""
    cloud = chosen_project(region, request, url_project_id, "VPC.0007")
    if region.switches.elb_rights_only:
        raise ApiError(403, "SYS.0403", "Policy doesn't allow this action to be performed.")
    region.permissions.require_action(request.action)
    return Call(cloud, action=request.action)


def _refuse_wrong_project_on_elb(region: Region, request: Request) -> None:
    if request.service == "elb" and region.switches.wrong_project_with_keys == "SYS.0400":
        raise invalid("The project id of the request is invalid.", "SYS.0400")


def _refusal(cause: str) -> ApiError:
    return ApiError(401, "APIGW.0301", f"Incorrect IAM authentication information: {cause}")


def _verify_signature(region: Region, request: Request) -> Keys:
    headers, cloud = request.headers, region.home
    parts = AUTHORIZATION.fullmatch(headers["authorization"])
    if not parts:
        raise _refusal("the Authorization header is malformed")
    keys = region.credentials.keys.get(parts[1])
    if keys is None or keys.expires_at <= cloud.now():
        raise _refusal("the access key does not exist or has expired")
    signed = parts[2].split(";")
    must_be_signed = {"host", "x-sdk-date"} | (headers.keys() & {"x-domain-id", "x-project-id", "x-security-token"})
    if signed != sorted(signed) or not must_be_signed <= set(signed) <= headers.keys():
        raise _refusal("the list of signed headers is wrong")
    if headers.get("x-security-token") != keys.security_token:
        raise _refusal("the security token does not belong to the access key")
    try:
        signed_at = datetime.strptime(headers["x-sdk-date"], "%Y%m%dT%H%M%SZ").replace(tzinfo=UTC)
    except ValueError:
        raise _refusal("X-Sdk-Date is malformed") from None
    if abs(signed_at.timestamp() - cloud.now()) > ALLOWED_SKEW_SECONDS:
        raise _refusal(f"signature expired, signature time: {headers['x-sdk-date']}, server time: {cloud.timestamp()}")
    if not hmac.compare_digest(parts[3], signature(request, signed, keys.secret_key)):
        raise _refusal("verify aksk signature fail")
    if headers.get("x-project-id", keys.domain.default_project_id) not in keys.domain.projects:
        _refuse_wrong_project_on_elb(region, request)
        raise _refusal("X-Project-Id is not a project of this account")
    if headers.get("x-domain-id", keys.domain.id) != keys.domain.id:
        raise _refusal("X-Domain-Id is not the id of this account")
    return keys
