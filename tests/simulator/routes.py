"""Which ELB operation a method and path mean on each site."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from . import batches, schema
from .catalog import LOOKUPS, flavor
from .cloud import Call
from .errors import MissingOperationError, invalid, require, unknown_path
from .listing import list_page
from .messages import Json, Request, Response
from .resources.base import Resource
from .resources.ipgroups import IPGROUPS
from .resources.loadbalancers import LOADBALANCERS
from .resources.publicips import PUBLICIPS
from .resources.registry import RESOURCES
from .schema import HUAWEI_V3, OTC_V2_0, Field
from .status_tree import status_tree
from .zones import change_zones

Operation = Callable[[], Response]
BY_PLURAL = {resource.plural.replace("_", "-"): resource for resource in RESOURCES.values()}
LISTS_ACROSS_PARENTS = {"members": HUAWEI_V3 | OTC_V2_0, "l7policies/rules": HUAWEI_V3}
MEMBER_BATCHES = {
    ("POST", "members/batch-add"): (HUAWEI_V3, batches.add_members),
    ("POST", "members/batch-update"): (HUAWEI_V3, batches.update_members),
    ("POST", "members/batch-delete"): (HUAWEI_V3, batches.delete_members),
    ("PUT", "members"): (OTC_V2_0, batches.put_members),
}
ENTRY_BATCHES = {"iplist/create-or-update": IPGROUPS.add_entries, "iplist/batch-delete": IPGROUPS.remove_entries}
ZONE_BATCHES = ("availability-zone/batch-add", "availability-zone/batch-remove")
CASCADE_DELETES = {("pools", "delete-cascade"), ("listeners", "force"), ("loadbalancers", "force-elb")}
CASCADE_OPTIONS = {"loadbalancer": Field(dict, keys={"unbounded_pool": Field(bool), "public_ip": Field(bool)})}


def route(call: Call, request: Request, path: str) -> Operation:
    """`path` is what follows the dialect's prefix."""
    segments = path.split("/")
    operation = all(segments) and (_special(call, request, segments) or _regular(call, request, segments))
    if not callable(operation):
        raise unknown_path()
    if segments[0] in ("ipgroups", "security-policies"):
        return _optional(call, call.switches.groups_and_policies, operation)
    return operation


def require_rights(call: Call, path: str) -> None:
    """Refuse a denied action, and a resource in the path that is outside the caller's enterprise projects."""
    call.permissions.require_action(call.action)
    if call.dialect == "v2.0":
        call.permissions.require_whole_project(call.action)
    segments = path.split("/")
    if len(segments) < 2 or segments[0] not in BY_PLURAL:
        return
    kind = BY_PLURAL[segments[0]].kind
    record = call.store.records[kind].get(segments[1])
    if record:
        call.require_rights_on(kind, record)


def _special(call: Call, request: Request, segments: list[str]) -> Operation | None:
    method, path, body, switches = request.method, "/".join(segments), request.body, call.switches
    huawei_v3 = call.site == HUAWEI_V3
    if method == "GET" and not call.legacy and path in LOOKUPS:
        offered = switches.quota_calls or segments[0] != "quotas"
        return _optional(call, offered, lambda: Response(200, LOOKUPS[path](call, request)))
    if method == "GET" and not call.legacy and segments[:-1] == ["flavors"]:
        return lambda: Response(200, flavor(call, segments[1]))
    if method == "GET" and path in LISTS_ACROSS_PARENTS:
        offered = bool(call.site & LISTS_ACROSS_PARENTS[path]) and switches.lists_across_parents
        return _optional(call, offered, partial(_list, call, request, BY_PLURAL[segments[-1]], None))
    if (method, path) == ("POST", "l7policies/batch-update-priority"):
        offered = not call.legacy and switches.priority_batch != "missing"
        return _optional(call, offered, partial(batches.update_priorities, call, body))
    if (method, path) == ("POST", "pools/batch-delete"):
        return _optional(call, huawei_v3, partial(batches.delete_pools, call, body))
    if len(segments) < 3:
        return None

    plural, record_id, action = segments[0], segments[1], "/".join(segments[2:])
    if (method, plural, action) == ("GET", "loadbalancers", "statuses"):
        return partial(_show_statuses, call, record_id)
    if (method, plural) == ("POST", "loadbalancers") and action in ZONE_BATCHES:
        change = partial(change_zones, call, record_id, body, add=action.endswith("add"))
        return _optional(call, huawei_v3 and switches.zone_changes, change)
    if plural == "ipgroups" and not call.legacy:
        return _ipgroup_action(call, request, record_id, action)
    cascades = huawei_v3 and switches.cascade_calls
    if method == "DELETE" and (plural, action) in CASCADE_DELETES:
        return _optional(call, cascades, partial(_delete, call, BY_PLURAL[plural], None, record_id, cascade=True))
    if (method, plural, action) == ("POST", "loadbalancers", "delete-cascade"):
        return _optional(call, cascades, partial(_delete_loadbalancer_cascade, call, request, record_id))
    if plural == "pools" and (method, action) in MEMBER_BATCHES:
        site, batch = MEMBER_BATCHES[method, action]
        offered = call.site == site and switches.member_batches
        return _optional(call, offered, lambda: batch(call, call.get("pool", record_id), body))
    return None


def _ipgroup_action(call: Call, request: Request, record_id: str, action: str) -> Operation | None:
    def show_listeners() -> Response:
        return Response(200, IPGROUPS.derived(call, call.get("ipgroup", record_id)))

    def change_entries() -> Response:
        record = ENTRY_BATCHES[action](call, call.get("ipgroup", record_id), _unwrap(call, IPGROUPS, request))
        return _wrap(call, IPGROUPS, 200, record)

    if (request.method, action) == ("GET", "related-listeners"):
        return _optional(call, not call.otc, show_listeners)
    return change_entries if request.method == "POST" and action in ENTRY_BATCHES else None


def _optional(call: Call, offered: bool, operation: Operation) -> Operation:
    """An operation that only some sites have. The gateway refuses it before authentication, ELB after."""

    def refuse() -> Response:
        raise MissingOperationError(call.switches.missing_path)

    if not offered and call.switches.missing_path == "APIGW.0101":
        raise unknown_path()
    return operation if offered else refuse


def _regular(call: Call, request: Request, segments: list[str]) -> Operation | None:
    parent_kind = parent_id = None
    if len(segments) > 2 and segments[0] in BY_PLURAL:
        parent_kind, parent_id, segments = BY_PLURAL[segments[0]].kind, segments[1], segments[2:]
    resource = BY_PLURAL.get(segments[0])
    if resource is None or not resource.sites & call.site or resource.path_parent != parent_kind or len(segments) > 2:
        return None
    operations: dict[str, Operation]
    if len(segments) == 1:
        operations = {
            "GET": partial(_list, call, request, resource, parent_id),
            "POST": partial(_create, call, request, resource, parent_id),
        }
    else:
        operations = {
            "GET": lambda: _wrap(call, resource, 200, _find(call, resource, parent_id, segments[1])),
            "PUT": partial(_update, call, request, resource, parent_id, segments[1]),
            "DELETE": partial(_delete, call, resource, parent_id, segments[1]),
        }
    return operations.get(request.method)


def _is_flat(call: Call, resource: Resource) -> bool:
    return call.legacy and resource.kind == "certificate"


def _unwrap(call: Call, resource: Resource, request: Request) -> object:
    if not isinstance(request.body, dict) or not request.body:
        raise invalid("The request body is empty or is not a JSON object.", "ELB.0002")
    if _is_flat(call, resource):
        return request.body
    require(list(request.body) == [resource.kind], f"The body must hold '{resource.kind}' and nothing else.")
    return request.body[resource.kind]


def _wrap(call: Call, resource: Resource, status: int, record: Json) -> Response:
    shown = resource.view(call, record)
    return Response(status, shown if _is_flat(call, resource) else {resource.kind: shown})


def _parent(call: Call, resource: Resource, parent_id: str | None) -> Json | None:
    return call.get(resource.path_parent, parent_id) if resource.path_parent and parent_id else None


def _find(call: Call, resource: Resource, parent_id: str | None, record_id: str) -> Json:
    parent = _parent(call, resource, parent_id)
    record = call.get(resource.kind, record_id)
    if parent and record[f"{resource.path_parent}_id"] != parent["id"]:
        raise call.not_found(resource.kind, record_id)
    return record


def _list(call: Call, request: Request, resource: Resource, parent_id: str | None) -> Response:
    return Response(200, list_page(call, request, resource, _parent(call, resource, parent_id)))


def _create(call: Call, request: Request, resource: Resource, parent_id: str | None) -> Response:
    record = resource.create(call, _unwrap(call, resource, request), parent_id)
    if resource is LOADBALANCERS and call.switches.busy_seconds:
        record = {**record, "provisioning_status": "PENDING_CREATE"}
    return _wrap(call, resource, 201, record)


def _update(call: Call, request: Request, resource: Resource, parent_id: str | None, record_id: str) -> Response:
    current = _find(call, resource, parent_id, record_id)
    return _wrap(call, resource, 200, resource.update(call, current, _unwrap(call, resource, request)))


def _delete(call: Call, resource: Resource, parent_id: str | None, record_id: str, cascade: bool = False) -> Response:
    resource.delete(call, _find(call, resource, parent_id, record_id), cascade)
    return Response(204)


def _show_statuses(call: Call, record_id: str) -> Response:
    return Response(200, {"statuses": {"loadbalancer": status_tree(call, call.get("loadbalancer", record_id))}})


def _delete_loadbalancer_cascade(call: Call, request: Request, record_id: str) -> Response:
    loadbalancer = call.get("loadbalancer", record_id)
    options = schema.parse(CASCADE_OPTIONS, request.body, call.site, "C", "the body").get("loadbalancer", {})
    # Despite its name, unbounded_pool: true deletes the pools.
    if options.get("unbounded_pool") is False:
        require(loadbalancer["guaranteed"], "unbounded_pool must be true on a shared load balancer.")
        LOADBALANCERS.remove_listeners(call, loadbalancer)
        LOADBALANCERS.detach_pools(call, loadbalancer)
    PUBLICIPS.take_from_deleted(call, loadbalancer, release=options.get("public_ip") is True)
    LOADBALANCERS.delete(call, loadbalancer, cascade=True)
    return Response(204)
