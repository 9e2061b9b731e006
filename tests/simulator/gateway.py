"""From a request to its answer: dialect, authentication, transaction and error body."""

from __future__ import annotations

import re

from . import neighbours
from .auth import authenticate
from .cloud import SITES, Call, Cloud
from .errors import ApiError, require, unknown_path
from .messages import Request, Response
from .quirks import disguise
from .routes import route

ELB_PATH = re.compile(r"/(?:(?P<dialect>v[23])/(?P<project>[0-9a-z]{1,32})/elb|v2\.0/lbaas)/(?P<rest>.+)")
MAX_BODY_BYTES = 12 * 1024 * 1024


def answer(cloud: Cloud, request: Request, request_id: str) -> Response:
    """The caller holds the cloud's lock."""
    target = ELB_PATH.fullmatch(request.path)
    dialect = (target["dialect"] or "v2.0") if target else None
    try:
        if len(request.raw_body) > MAX_BODY_BYTES:
            raise ApiError(413, "APIGW.0201", "Request entity too large.")
        if not target or not dialect:
            return neighbours.serve(cloud, request)
        if (cloud.profile, dialect) not in SITES:
            raise unknown_path()
        response = _serve_elb(Call(cloud, dialect), request, target["project"], target["rest"])
    except ApiError as error:
        refusal = error.in_legacy_dialect() if dialect in ("v2", "v2.0") else error
        return refusal.response(request_id, cloud.switches.error_shape)
    if dialect == "v3" and response.body is not None:
        response.body["request_id"] = request_id
    response.body = disguise(response.body, cloud.switches)
    return response


def _serve_elb(call: Call, request: Request, project_id: str | None, path: str) -> Response:
    operation = route(call, request, path)
    authenticate(call.cloud, request.as_signed or request)
    require(project_id in (None, call.account.project_id), "The project in the URL is not the token's.", "ELB.9808")
    if request.method == "GET":
        with call.store.as_readers_see_it():
            response = operation()
        call.finish_read()
        return response
    with call.store.transaction(call.switches.read_lag_seconds):
        response = operation()
    call.finish_write()
    request.committed = True
    return response
