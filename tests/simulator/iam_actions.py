"""The IAM action that each call needs. The README says which names no source confirms."""

from __future__ import annotations

import re
from typing import NamedTuple

from .messages import Request
from .switches import Switches

ELB = r"/(?:v[23]/[^/]+/elb|v2\.0/lbaas)"
ID = "[^/]+"
EIP_V3 = f"/v3/{ID}/eip/publicips"
ASSUME_AGENCY = "iam:tokens:assume"
LIST_PROJECTS = "iam:projects:listProjects"
# The path of each ELB collection, and the resource's name in its actions.
COLLECTIONS = {
    "loadbalancers": "loadbalancers",
    "listeners": "listeners",
    "certificates": "certificates",
    "pools": "pools",
    f"pools/{ID}/members": "members",
    "healthmonitors": "healthmonitors",
    "l7policies": "l7policies",
    f"l7policies/{ID}/rules": "l7rules",
    "ipgroups": "ipgroups",
    "security-policies": "security-policies",
    "logtanks": "logtanks",
}
OTHER_ELB_CALLS = (
    ("GET", f"loadbalancers/{ID}/statuses", "loadbalancers:get"),
    ("POST", f"loadbalancers/{ID}/availability-zone/batch-(?:add|remove)", "loadbalancers:put"),
    ("POST", f"loadbalancers/{ID}/delete-cascade", "loadbalancers:delete"),
    ("DELETE", f"loadbalancers/{ID}/force-elb", "loadbalancers:delete"),
    ("DELETE", f"listeners/{ID}/force", "listeners:delete"),
    ("DELETE", f"pools/{ID}/delete-cascade", "pools:delete"),
    ("POST", "pools/batch-delete", "pools:delete"),
    ("GET", "members", "members:list"),
    ("PUT", f"pools/{ID}/members", "members:put"),
    ("POST", f"pools/{ID}/members/batch-add", "members:create"),
    ("POST", f"pools/{ID}/members/batch-update", "members:put"),
    ("POST", f"pools/{ID}/members/batch-delete", "members:delete"),
    ("POST", "l7policies/batch-update-priority", "l7policies:put"),
    ("GET", "l7policies/rules", "l7rules:list"),
    ("POST", f"ipgroups/{ID}/iplist/(?:create-or-update|batch-delete)", "ipgroups:put"),
    ("GET", f"ipgroups/{ID}/related-listeners", "ipgroups:get"),
    ("GET", "system-security-policies", "security-policies:list"),
    ("GET", "availability-zones", "availability-zones:list"),
    ("GET", "flavors", "flavors:list"),
    ("GET", f"flavors/{ID}", "flavors:get"),
    ("GET", "quotas(?:/details)?", "quotas:list"),
)
OTHER_SERVICES = (
    ("GET", f"/v1/{ID}/vpcs", "vpc:vpcs:list"),
    ("GET", f"/v1/{ID}/subnets", "vpc:subnets:get"),
    ("GET", rf"/(?:v1/{ID}|v2\.0)/ports", "vpc:ports:get"),
    ("GET", f"/v1/{ID}/publicips", "vpc:publicIps:list"),
    ("GET", f"/v1/{ID}/publicips/{ID}", "vpc:publicIps:get"),
    ("PUT", f"/v1/{ID}/publicips/{ID}", "vpc:publicIps:update"),
    ("DELETE", f"/v1/{ID}/publicips/{ID}", "vpc:publicIps:delete"),
    ("GET", f"/v1/{ID}/cloudservers/detail", "ecs:cloudServers:list"),
    ("GET", "/v3/projects", LIST_PROJECTS),
    ("POST", "/v3/auth/tokens", ASSUME_AGENCY),
    ("POST", r"/v3\.0/OS-CREDENTIAL/securitytokens", ASSUME_AGENCY),
    ("POST", "/v5/agencies/assume", "sts:agencies:assume"),
)
# By the value of the switch eip_v3_actions: two editions of the reference name different actions.
EIP_V3_CALLS = {
    "vpc": (
        ("GET", EIP_V3, "vpc:publicIps:list"),
        ("GET", f"{EIP_V3}/{ID}", "vpc:publicIps:get"),
        ("POST", f"{EIP_V3}/{ID}/(?:dis)?associate-instance", "vpc:publicIps:update"),
    ),
    "eip": (
        ("GET", EIP_V3, "eip:publicIps:list"),
        ("GET", f"{EIP_V3}/{ID}", "eip:publicIps:get"),
        ("POST", f"{EIP_V3}/{ID}/associate-instance", "eip:publicIps:associateInstance"),
        ("POST", f"{EIP_V3}/{ID}/disassociate-instance", "eip:publicIps:disassociateInstance"),
    ),
}


class Row(NamedTuple):
    method: str
    path: re.Pattern[str]
    action: str


def _table(eip_v3_actions: str) -> list[Row]:
    # These rows come first, so that "rules" in l7policies/rules is not read as an id.
    rows = [(method, f"{ELB}/{path}", f"elb:{action}") for method, path, action in OTHER_ELB_CALLS]
    for path, noun in COLLECTIONS.items():
        for method, verb in (("GET", "list"), ("POST", "create")):
            rows.append((method, f"{ELB}/{path}", f"elb:{noun}:{verb}"))
        for method, verb in (("GET", "get"), ("PUT", "put"), ("DELETE", "delete")):
            rows.append((method, f"{ELB}/{path}/{ID}", f"elb:{noun}:{verb}"))
    for kind in ("loadbalancer", "listener"):
        tags = rf"/v2\.0/{ID}/{kind}s/{ID}/tags"
        rows.append(("GET", tags, f"elb:{kind}Tags:get"))
        # The reference names "create" for the batch call, also when that call removes tags.
        rows.append(("POST", f"{tags}(?:/action)?", f"elb:{kind}Tags:create"))
        rows.append(("DELETE", f"{tags}/{ID}", f"elb:{kind}Tags:delete"))
    rows.extend(OTHER_SERVICES)
    rows.extend(EIP_V3_CALLS[eip_v3_actions])
    return [Row(method, re.compile(path), action) for method, path, action in rows]


TABLES = {edition: _table(edition) for edition in EIP_V3_CALLS}
ACTIONS = frozenset(row.action for table in TABLES.values() for row in table)


def action_of(request: Request, profile: str, switches: Switches) -> str | None:
    """None for a call that needs no action, and for a path that no cloud has."""
    table = TABLES[switches.eip_v3_actions]
    matches = (row.action for row in table if row.method == request.method and row.path.fullmatch(request.path))
    action = next(matches, None)
    if action == ASSUME_AGENCY and not _assumes_agency(request):
        return None
    if action == LIST_PROJECTS and profile == "otc":  # only Huawei's reference names an action for this list
        return None
    return action


def _assumes_agency(request: Request) -> bool:
    try:
        return bool(request.body["auth"]["identity"]["methods"] == ["assume_role"])
    except (KeyError, TypeError):
        return False
