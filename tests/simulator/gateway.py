"""From a request to its answer: service, dialect, authentication, transaction and error body."""

from __future__ import annotations

import re

from . import ecs, eip, iam, tags, vpc
from .auth import chosen_project
from .cloud import SITES, Call
from .errors import ApiError, unknown_path
from .messages import IAM_PREFIXES, Request, Response
from .quirks import disguise
from .region import Region
from .routes import require_rights, route

ELB_PATH = re.compile(r"/(?:(?P<dialect>v[23])/(?P<project>[0-9a-z]{1,32})/elb|v2\.0/lbaas)/(?P<rest>.+)")
ECS_PREFIX = re.compile(r"/v1/[^/]+/cloudservers")
VPC_PREFIX = re.compile(r"/v1/|/v2\.0/ports|/v3/[^/]+/(eip|vpc)/")
MAX_BODY_BYTES = 12 * 1024 * 1024


def service_of(path: str) -> str:
    if path.startswith(IAM_PREFIXES):
        return "iam"
    if ECS_PREFIX.match(path):
        return "ecs"
    return "vpc" if VPC_PREFIX.match(path) else "elb"


def answer(region: Region, request: Request, request_id: str) -> Response:
    """The caller holds the region's lock."""
    target = ELB_PATH.fullmatch(request.path)
    dialect = (target["dialect"] or "v2.0") if target else None
    try:
        if len(request.raw_body) > MAX_BODY_BYTES:
            raise ApiError(413, "APIGW.0201", "Request entity too large.")
        if request.service != service_of(request.path):
            raise unknown_path()
        if request.service == "iam":
            return iam.serve(region, request)
        if target and dialect and (region.profile, dialect) in SITES:
            response = _serve_elb(region, dialect, request, target["project"], target["rest"])
        else:
            response = _serve_outside_dialects(region, request)
    except ApiError as error:
        refusal = error.in_legacy_dialect() if dialect in ("v2", "v2.0") else error
        shape = "flat" if request.service == "iam" else region.switches.error_shape
        return refusal.response(request_id, shape)
    if dialect == "v3" and response.body is not None:
        response.body["request_id"] = request_id
    response.body = disguise(response.body, region.switches)
    return response


def _serve_outside_dialects(region: Region, request: Request) -> Response:
    if target := tags.TAG_PATH.fullmatch(request.path):
        return tags.serve(region, request, target)
    if target := eip.EIP_PATH.fullmatch(request.path):
        return eip.serve(region, request, target)
    return ecs.serve(region, request) if request.service == "ecs" else vpc.serve(region, request)


def _serve_elb(region: Region, dialect: str, request: Request, project_id: str | None, path: str) -> Response:
    try:
        cloud = chosen_project(region, request.as_signed or request, project_id, "ELB.9808")
    except ApiError:
        route(Call(region.home, dialect), request, path)  # the gateway looks at the path first
        raise
    call = Call(cloud, dialect, action=request.action)
    operation = route(call, request, path)
    require_rights(call, path)
    return call.run(request, operation)
