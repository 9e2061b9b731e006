"""Verification of tokens and SDK-HMAC-SHA256 signatures."""

from __future__ import annotations

import hashlib
import hmac
import re
from datetime import UTC, datetime
from urllib.parse import quote, unquote

from .cloud import Cloud
from .errors import ApiError
from .messages import Request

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


def authenticate(cloud: Cloud, request: Request) -> None:
    headers = request.headers
    if "x-auth-token" in headers:
        if headers["x-auth-token"] not in cloud.account.live_tokens:
            raise _refusal("the token is invalid or has expired")
    elif "authorization" in headers:
        _verify_signature(cloud, request)
    else:
        raise ApiError(401, "ELB.1102", "The request has no token.")


def _refusal(cause: str) -> ApiError:
    return ApiError(401, "APIGW.0301", f"Incorrect IAM authentication information: {cause}")


def _verify_signature(cloud: Cloud, request: Request) -> None:
    headers = request.headers
    parts = AUTHORIZATION.fullmatch(headers["authorization"])
    if not parts:
        raise _refusal("the Authorization header is malformed")
    if parts[1] not in cloud.account.keys:
        raise _refusal("the access key does not exist")
    secret_key, security_token = cloud.account.keys[parts[1]]
    signed = parts[2].split(";")
    must_be_signed = {"host", "x-sdk-date"} | (headers.keys() & {"x-project-id", "x-security-token"})
    if signed != sorted(signed) or not must_be_signed <= set(signed) <= headers.keys():
        raise _refusal("the list of signed headers is wrong")
    if headers.get("x-security-token") != security_token:
        raise _refusal("the security token does not belong to the access key")
    try:
        signed_at = datetime.strptime(headers["x-sdk-date"], "%Y%m%dT%H%M%SZ").replace(tzinfo=UTC)
    except ValueError:
        raise _refusal("X-Sdk-Date is malformed") from None
    if abs(signed_at.timestamp() - cloud.now()) > ALLOWED_SKEW_SECONDS:
        raise _refusal(f"signature expired, signature time: {headers['x-sdk-date']}, server time: {cloud.timestamp()}")
    if not hmac.compare_digest(parts[3], signature(request, signed, secret_key)):
        raise _refusal("verify aksk signature fail")
    if headers.get("x-project-id", cloud.account.project_id) != cloud.account.project_id:
        raise _refusal("X-Project-Id is not a project of this account")
