"""From a request to its answer: service, dialect, authentication, transaction and error body."""

from __future__ import annotations

import re

from . import iam, vpc
from .auth import chosen_project
from .cloud import SITES, Call
from .errors import ApiError, unknown_path
from .messages import Request, Response
from .quirks import disguise
from .region import Region
from .routes import route

ELB_PATH = re.compile(r"/(?:(?P<dialect>v[23])/(?P<project>[0-9a-z]{1,32})/elb|v2\.0/lbaas)/(?P<rest>.+)")
IAM_PREFIXES = ("/v3/auth/", "/v3/projects", "/v3.0/", "/v5/")
VPC_PREFIXES = ("/v1/", "/v2.0/ports")
MAX_BODY_BYTES = 12 * 1024 * 1024


def service_of(path: str) -> str:
    if path.startswith(IAM_PREFIXES):
        return "iam"
    return "vpc" if path.startswith(VPC_PREFIXES) else "elb"


def answer(region: Region, request: Request, request_id: str) -> Response:
    """The caller holds the region's lock."""
    target = ELB_PATH.fullmatch(request.path)
    dialect = (target["dialect"] or "v2.0") if target else None
    try:
        if len(request.raw_body) > MAX_BODY_BYTES:
            raise ApiError(413, "APIGW.0201", "Request entity too large.")
        if request.service != service_of(request.path):
            raise unknown_path()
        if request.service != "elb":
            return iam.serve(region, request) if request.service == "iam" else vpc.serve(region, request)
        if not target or not dialect or (region.profile, dialect) not in SITES:
            raise unknown_path()
        response = _serve_elb(region, dialect, request, target["project"], target["rest"])
    except ApiError as error:
        refusal = error.in_legacy_dialect() if dialect in ("v2", "v2.0") else error
        return refusal.response(request_id, region.switches.error_shape)
    if dialect == "v3" and response.body is not None:
        response.body["request_id"] = request_id
    response.body = disguise(response.body, region.switches)
    return response


def _serve_elb(region: Region, dialect: str, request: Request, project_id: str | None, path: str) -> Response:
    try:
        call = Call(chosen_project(region, request.as_signed or request, project_id, "ELB.9808"), dialect)
    except ApiError:
        route(Call(region.home, dialect), request, path)  # the gateway looks at the path first
        raise
    operation = route(call, request, path)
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
