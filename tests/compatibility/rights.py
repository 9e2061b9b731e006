"""Tasks of every module, and the IAM actions that a release needs for each of them.

At a release: ``python -m tests.compatibility.rights > tests/compatibility/VERSION-rights.json``
For an earlier release, give the folder that holds its ``ansible_collections`` as the argument.
"""

from __future__ import annotations

import contextlib
import importlib
import io
import json
import sys

from tests.collection_tree import link_collection
from tests.simulator import Simulator
from tests.support.certificates import key_pair

# A profile, an API version, and the load balancer and listener to work on.
SITES = {
    "huawei v3": ("huawei", "v3", "demo", "https"),
    "huawei v2": ("huawei", "v2", "demo-shared", "shared-http"),
    "otc v3": ("otc", "v3", "demo", "https"),
    "otc v2.0": ("otc", "v2.0", "demo-shared", "shared-http"),
}
TLS = {"protocols": ["TLSv1.2"], "ciphers": ["ECDHE-RSA-AES128-GCM-SHA256"]}
GONE = {"state": "absent"}


def member(number, **options):
    return {"address": f"192.168.9.{number}", "protocol_port": 80, **options}


def route(name, pool="a"):
    rules = [{"type": "PATH", "compare_type": "STARTS_WITH", "value": f"/{name}"}]
    return {"name": name, "action": "REDIRECT_TO_POOL", "redirect_pool": pool, "rules": rules}


def furnish(sim, site):
    """Give the site's listener one of each thing that has IAM actions of its own."""
    _profile, version, loadbalancer, listener = SITES[site]
    owner, listener = sim.one("loadbalancer", loadbalancer)["id"], sim.one("listener", listener)["id"]
    for number, name in enumerate(("a", "b", "spare")):
        pool = sim.seed("pool", owner, name=name, protocol="HTTP", lb_algorithm="ROUND_ROBIN")["id"]
        sim.seed("healthmonitor", pool, type="TCP", delay=1, timeout=1, max_retries=1, max_retries_down=1)
        for last in (1, 2):
            sim.seed("member", pool, **member(10 * number + last), subnet_cidr_id=sim.account.subnet_id)
    policy = {**route("api"), "redirect_pool_id": sim.one("pool", "a")["id"]}
    del policy["redirect_pool"]
    sim.seed("l7policy", listener, **policy)
    sim.seed("certificate", name="spare", domain="spare.example.com", **key_pair())
    for name in ("used", "spare"):
        sim.seed("ipgroup", name=name, ip_list=[{"ip": "192.0.2.1"}])
        sim.seed("security_policy", name=name, **TLS)
    tls_policy = {"security_policy_id": sim.one("security_policy", "used")["id"]} if version == "v3" else {}
    sim.change("listener", listener, ipgroup={"ipgroup_id": sim.one("ipgroup", "used")["id"]}, **tls_policy)
    sim.seed("logtank", loadbalancer_id=owner, log_group_id="group", log_topic_id="stream")
    sim.script_health(member(4)["address"], ["OFFLINE", "OFFLINE", "OFFLINE", "ONLINE"])
    sim.set_tags("loadbalancer", owner, {"team": "a"})
    sim.bind(sim.one("publicip", "eip-a")["id"], owner)


def tasks(sim, site):
    """Return a module and its options by name. Each starts from the furnished site."""
    _profile, version, loadbalancer, listener = SITES[site]
    subnet, on_lb = sim.account.subnet_id, {"loadbalancer": loadbalancer}
    own, on_listener = {"name": listener, **on_lb}, {"listener": listener, **on_lb}
    group, tls_policy = ({"id": sim.one(kind, "spare")["id"]} for kind in ("ipgroup", "security_policy"))
    kind = {"availability_zone_list": list(sim.account.zones[:1])} if version == "v3" else {"guaranteed": False}
    new_lb = {"name": "new", "vip_subnet_cidr_id": subnet, **kind}
    new_pool = {"name": "new", "protocol": "HTTP", "health_monitor": {"type": "TCP"}, "members": [member(7), member(8)]}
    new_listener = {"name": "new", "protocol": "HTTP", "protocol_port": 81}
    secure = {**new_listener, "protocol": "HTTPS", "default_tls_container_ref": "spare"}
    group_by_id = {"ipgroup": {"ipgroup_id": group["id"]}}
    replaced = {"members": [member(1, weight=5), member(3)], "purge_members": True}
    by_server = {"server_id": sim.info["server_ids"][0], "protocol_port": 80}
    by_name = {"server": "web-1", "protocol_port": 80}
    release = {**on_listener, "policy": "api", "from_pool": "a", "to_pool": "b", "pause_seconds": 99}
    weights = [{"pool": "a", "weight": 9}, {"pool": "b", "weight": 1}]
    closed = {"action": "FIXED_RESPONSE", "fixed_response_config": {"status_code": 503}}
    rolling = {**on_lb, "address": "192.168.9.1", "drain_seconds": 0, "stable_seconds": 0}
    ordered = {"publicip": {"bandwidth": {"name": "b", "size": 1, "charge_mode": "traffic", "share_type": "PER"}}}

    def spec(**parts):
        return "elb_service", {"spec": {**on_lb, **parts}}

    return {
        "pool unchanged": ("elb_pool", {"name": "a", **on_lb, "members": [member(1)], "health_monitor": {"delay": 1}}),
        "pool by listener": ("elb_pool", {"name": "a", **on_listener, "lb_algorithm": "SOURCE_IP"}),
        "pool created": ("elb_pool", {**new_pool, **on_lb}),
        "pool changed": ("elb_pool", {"name": "a", **on_lb, **replaced, "health_monitor": {"delay": 2}}),
        "pool emptied": ("elb_pool", {"name": "a", **on_lb, "members": [], "purge_members": True}),
        "pool for a listener": ("elb_pool", {"name": "new", "protocol": "HTTP", **on_listener}),
        "monitor removed": ("elb_pool", {"name": "a", **on_lb, "health_monitor": {}}),
        "pool deleted": ("elb_pool", {"name": "spare", **on_lb, "protocol": "HTTP", **GONE, "cascade": True}),
        "member added": ("elb_member", {"pool": "a", **on_lb, **member(3, subnet_cidr_id=subnet)}),
        "member by server id": ("elb_member", {"pool": "a", **on_lb, **by_server}),
        "member by server name": ("elb_member", {"pool": "a", **on_lb, **by_name}),
        "member drained": ("elb_member", {"pool": "a", **member(1, weight=0), "min_healthy": 1}),
        "member awaited": ("elb_member", {"pool": "a", **member(4), "wait_for": "online"}),
        "member removed": ("elb_member", {"pool": "a", **member(1, subnet_cidr_id=subnet), **GONE}),
        "policy created": ("elb_l7policy", {**on_listener, **route("new", "b")}),
        "policy changed": ("elb_l7policy", {**on_listener, **route("other", "b"), "name": "api"}),
        "policy with weights": ("elb_l7policy", {**on_listener, "name": "api", "redirect_pools_config": weights}),
        "policy replaced": ("elb_l7policy", {**on_listener, "name": "api", **closed, "replace": True}),
        "policy described": ("elb_l7policy", {**on_listener, "name": "api", "description": "x"}),
        "policy deleted": ("elb_l7policy", {**on_listener, "name": "api", **GONE}),
        "table changed": ("elb_l7policies", {**on_listener, "policies": [route("new"), route("api", "b")]}),
        "table purged": ("elb_l7policies", {**on_listener, "policies": [], "purge": True}),
        "listener unchanged": ("elb_listener", {**own, "description": ""}),
        "listener created": ("elb_listener", {**secure, **on_lb, "default_pool": "spare"}),
        "listener created with a group": ("elb_listener", {**new_listener, **on_lb, **group_by_id}),
        "listener changed": ("elb_listener", {**own, "description": "x"}),
        "listener's pool": ("elb_listener", {**own, "default_pool": "spare"}),
        "listener's certificate": ("elb_listener", {**own, "default_tls_container_ref": "spare"}),
        "listener's group by id": ("elb_listener", {**own, **group_by_id}),
        "listener's group by name": ("elb_listener", {**own, "ipgroup": {"ipgroup": "spare"}}),
        "listener's group off": ("elb_listener", {**own, "ipgroup": {}}),
        "listener's TLS policy by id": ("elb_listener", {**own, "security_policy_id": tls_policy["id"]}),
        "listener's TLS policy cleared": ("elb_listener", {**own, "security_policy_id": ""}),
        "listener deleted": ("elb_listener", {**own, **GONE, "cascade": True}),
        "load balancer created": ("elb_loadbalancer", new_lb),
        "load balancer by names": ("elb_loadbalancer", {"name": "new", "subnet": "main", "vpc": "main", **kind}),
        "load balancer changed": (
            "elb_loadbalancer",
            {"name": loadbalancer, "description": "x", "vip_subnet_cidr_id": subnet},
        ),
        "load balancer with publicip": ("elb_loadbalancer", {"name": loadbalancer, **ordered}),
        "load balancer's tags": ("elb_loadbalancer", {"name": loadbalancer, "tags": {"team": "b"}}),
        "load balancer's public IP": ("elb_loadbalancer", {"name": loadbalancer, "public_ip": "eip-b"}),
        "load balancer's log": ("elb_loadbalancer", {"name": loadbalancer, "access_log": {}}),
        "load balancer deleted": ("elb_loadbalancer", {**new_lb, "name": loadbalancer, **GONE, "cascade": True}),
        "certificate created": ("elb_certificate", {"name": "new", **key_pair()}),
        "certificate renewed": ("elb_certificate", {"name": "demo", **key_pair()}),
        "certificate deleted": ("elb_certificate", {"name": "spare", **GONE}),
        "group emptied": ("elb_ipgroup", {"name": "used", "ip_list": []}),
        "group deleted": ("elb_ipgroup", {"name": "spare", **GONE}),
        "TLS policy changed": ("elb_security_policy", {"name": "used", "description": "x"}),
        "TLS policy deleted": ("elb_security_policy", {"name": "spare", **GONE}),
        "spec of pools": spec(pools=[new_pool, {"name": "a", **replaced}]),
        "spec of a table": spec(listeners=[{"name": listener, "policies": [route("new")], "purge": True}]),
        "spec of a listener": spec(listeners=[{"name": listener, "description": "x"}, secure]),
        "spec with a group by id": spec(listeners=[{"name": listener, **group_by_id}]),
        "spec with a TLS policy by id": spec(listeners=[{"name": listener, "security_policy_id": tls_policy["id"]}]),
        "spec that removes a listener": spec(listeners=[{"name": listener, **GONE, "cascade": True}]),
        "spec of one pool field": spec(
            pools=[{"name": "a", "description": "x"}, {"name": "b", "members": [member(3)]}]
        ),
        "spec of a default pool": spec(listeners=[{"name": listener, "default_pool": "spare"}]),
        "spec that removes a pool": spec(pools=[{"name": "spare", **GONE, "cascade": True}]),
        "spec that removes a monitor": spec(pools=[{"name": "a", "health_monitor": {}}]),
        "spec that removes a certificate": spec(certificates=[{"name": "spare", **GONE}]),
        "spec of a domain": spec(certificates=[{"name": "demo", "domain": "a.example.com"}]),
        "spec of a load balancer": spec(loadbalancer={"name": loadbalancer, "description": "x"}),
        "spec of advanced forwarding": spec(listeners=[{"name": "plain", "enhance_l7policy_enable": True}]),
        "spec of a certificate": spec(certificates=[{"name": "new", **key_pair()}]),
        "spec of a group": spec(ipgroups=[{"name": "used", "ip_list": ["192.0.2.2"]}]),
        "spec from nothing": spec(loadbalancer=new_lb, pools=[new_pool], listeners=[new_listener]),
        "spec torn down": (
            "elb_service",
            {"spec": {"loadbalancer": {**new_lb, "name": loadbalancer, "cascade": True}}, **GONE},
        ),
        "drain": ("elb_rolling", {"action": "drain", **rolling}),
        "restore": ("elb_rolling", {"action": "restore", **rolling}),
        "canary": ("elb_canary", {"action": "begin", **release}),
        "export": ("elb_service_info", on_lb),
        "exact export": ("elb_service_info", {**on_lb, "exact": True}),
        "portable export": ("elb_service_info", {**on_lb, "portable": True}),
        "query of pools": ("elb_pool_info", on_lb),
        "query of policies": ("elb_l7policy_info", on_listener),
        "query of listeners": ("elb_listener_info", on_lb),
        "query of load balancers": ("elb_loadbalancer_info", {}),
        "query of certificates": ("elb_certificate_info", {}),
        "query of groups": ("elb_ipgroup_info", {}),
        "query of TLS policies": ("elb_security_policy_info", {}),
        "query of capacity": ("elb_capacity_info", {}),
    }


def connection(sim, site):
    keys = {name: sim.info[name] for name in ("endpoint", "region", "project_id", "access_key", "secret_key")}
    return {**keys, "api_version": SITES[site][1], "retry_timeout": 0}


def _run_main(module, arguments):
    """Run a module by its entry point, which is the same in all releases."""
    from ansible.module_utils.testing import patch_module_args

    try:
        main = importlib.import_module(f"ansible_collections.elbkit.cloud.plugins.modules.{module}").main
    except ImportError:
        return {"failed": True}
    with (
        patch_module_args(arguments),
        contextlib.redirect_stdout(io.StringIO()) as output,
        contextlib.suppress(SystemExit),
    ):
        main()
    return json.loads(output.getvalue())


def _actions_used(site, task, allowed=None):
    """Return the actions of a successful run, or None if it fails."""
    with Simulator(profile=SITES[site][0]) as sim:
        furnish(sim, site)
        module, options = tasks(sim, site)[task]
        if allowed is not None:
            sim.allow_only(*allowed)
        result = _run_main(module, {**connection(sim, site), **options})
        return None if result.get("failed") else {request.action for request in sim.requests} - {None}


def _actions_needed(site, task):
    """Take away one read after the other, for as long as the task succeeds."""
    needed = _actions_used(site, task)
    for action in sorted(needed or ()):
        if action.endswith((":get", ":list")) and _actions_used(site, task, needed - {action}) is not None:
            needed.remove(action)
    return needed


def main():
    sys.path.insert(0, sys.argv[1] if sys.argv[1:] else str(link_collection()))
    with Simulator() as sim:
        furnish(sim, "huawei v3")
        names = list(tasks(sim, "huawei v3"))
    found = {f"{site}: {task}": _actions_needed(site, task) for site in SITES for task in names}
    print(
        json.dumps({case: " ".join(sorted(needed)) for case, needed in found.items() if needed is not None}, indent=0)
    )


if __name__ == "__main__":
    main()
