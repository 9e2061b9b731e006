"""The vendor SDK's own clients work on the simulator."""

from __future__ import annotations

import re

import pytest
from huaweicloudsdkcore.auth.credentials import BasicCredentials, GlobalCredentials
from huaweicloudsdkcore.exceptions.exceptions import ClientRequestException
from huaweicloudsdkelb import v2, v3

from tests.simulator import Simulator
from tests.simulator.fixtures import random_pem
from tests.simulator.resources.registry import RESOURCES
from tests.simulator.schema import Site
from tests.witness.sdk_catalog import model_fields
from tests.witness.sdk_contract import violations

AWKWARD_NAME = "a b&c=100%+/中文"
POOL = {"protocol": "HTTP", "lb_algorithm": "ROUND_ROBIN"}
MONITOR = {"type": "HTTP", "delay": 5, "timeout": 3, "max_retries": 2}
RULE = {"type": "PATH", "compare_type": "STARTS_WITH", "value": "/api"}
# The SDK's word for each kind, in v3 and v2.
NAMES = {
    "loadbalancer": ("load_balancer", "loadbalancer"),
    "healthmonitor": ("health_monitor", "healthmonitor"),
    "l7policy": ("l7_policy", "l7policy"),
    "rule": ("l7_rule", "l7rule"),
    "ipgroup": ("ip_group", None),
}
SITES = {"v3": Site.HUAWEI_V3, "v2": Site.HUAWEI_V2}
ENDPOINTS = {
    "elb": "endpoint",
    "vpc": "vpc_endpoint",
    "eip": "vpc_endpoint",
    "ecs": "ecs_endpoint",
    "iam": "iam_endpoint",
}
IRREGULAR_V2 = {"update_l7policy": "update_l7policies", "show_healthmonitor": "show_healthmonitors"}


def class_name(operation):
    return "".join(word.capitalize() for word in operation.split("_"))


class Sdk:
    """Calls the SDK with models built from plain data."""

    def __init__(self, module, simulator, **keys):
        service = module.__name__.partition(".")[0].removeprefix("huaweicloudsdk")
        keys = {**simulator.info, **keys}
        # Without explicit keys, a project or account id and an endpoint, the SDK calls metadata and IAM hosts.
        if service == "iam":
            credentials = GlobalCredentials(keys["access_key"], keys["secret_key"], keys["domain_id"])
        else:
            credentials = BasicCredentials(keys["access_key"], keys["secret_key"], keys["project_id"])
        if "security_token" in keys:
            credentials = credentials.with_security_token(keys["security_token"])
        builder = getattr(module, f"{service.capitalize()}Client").new_builder().with_credentials(credentials)
        self.client = builder.with_endpoints([simulator.info[ENDPOINTS[service]]]).build()
        self.module = module

    def build(self, sdk_type, value):
        if sdk_type.startswith("list["):
            return [self.build(sdk_type[5:-1], item) for item in value]
        if not isinstance(value, dict):
            return value
        model = getattr(self.module, sdk_type)
        return model(**{name: self.build(model.openapi_types[name], inner) for name, inner in value.items()})

    def call(self, operation, **arguments):
        return getattr(self.client, operation)(self.build(f"{class_name(operation)}Request", arguments))

    def operation(self, verb, kind):
        noun = NAMES.get(kind, (kind, kind))[self.module is v2]
        name = f"{verb}_{re.sub('y$', 'ie', noun)}s" if verb == "list" else f"{verb}_{noun}"
        return IRREGULAR_V2.get(name, name)

    def exercise(self, kind, fields, change, **parent):
        """Create, list, update and show a resource. Returns its id and the arguments that address it."""
        flat = self.module is v2 and kind == "certificate"

        def send(verb, sent=None, **arguments):
            if sent:
                arguments["body"] = sent if flat else {kind: sent}
            answer = self.call(self.operation(verb, kind), **arguments)
            return answer if flat else getattr(answer, kind)

        created = send("create", fields, **parent)
        listed = self.call(self.operation("list", kind), **parent)
        assert created.id in [item.id for item in getattr(listed, RESOURCES[kind].plural)]
        address = {**parent, "l7rule_id" if kind == "rule" else f"{kind}_id": created.id}
        for answer in (send("update", change, **address), send("show", **address)):
            assert {name: getattr(answer, name) for name in change} == change
        return created.id, address


@pytest.fixture(autouse=True)
def without_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.mark.parametrize(("module", "profile"), [(v3, "huawei"), (v2, "huawei"), (v3, "otc")])
def test_life_cycle_of_every_resource(module, profile):
    with Simulator(profile, empty=True) as simulator:
        sdk, made, nothing = Sdk(module, simulator), [], simulator.snapshot()
        subnet_id = simulator.info["subnet_id"]

        def make(kind, fields, change=None, **parent):
            resource_id, address = sdk.exercise(kind, fields, change or {"name": AWKWARD_NAME}, **parent)
            made.append((kind, address))
            return resource_id

        if module is v3:
            place = {"vip_subnet_cidr_id": subnet_id, "availability_zone_list": simulator.account.zones[:1]}
        else:
            place = {"vip_subnet_id": subnet_id}
        pem = {"certificate": random_pem("CERTIFICATE"), "private_key": random_pem("PRIVATE KEY")}
        secure = {"protocol": "TERMINATED_HTTPS", "default_tls_container_ref": make("certificate", pem)}
        loadbalancer_id = make("loadbalancer", place)
        listener_id = make("listener", {"loadbalancer_id": loadbalancer_id, "protocol_port": 443, **secure})
        pool_id = make("pool", {"loadbalancer_id": loadbalancer_id, **POOL})
        subnet = {"subnet_cidr_id" if module is v3 else "subnet_id": subnet_id}
        make("member", {"address": "192.168.0.5", "protocol_port": 80, **subnet}, {"weight": 0}, pool_id=pool_id)
        make("healthmonitor", {"pool_id": pool_id, **MONITOR})
        policy = {"listener_id": listener_id, "action": "REDIRECT_TO_POOL", "redirect_pool_id": pool_id}
        make("rule", RULE, {"value": "/v2"}, l7policy_id=make("l7policy", policy))

        found = sdk.call("list_pools", name=[AWKWARD_NAME] if module is v3 else AWKWARD_NAME).pools
        assert [pool.id for pool in found] == [pool_id]
        show_tree = "show_load_balancer_status" if module is v3 else "show_loadbalancers_status"
        (listener,) = sdk.call(show_tree, loadbalancer_id=loadbalancer_id).statuses.loadbalancer.listeners
        assert listener.pools[0].members[0].operating_status == "ONLINE"
        assert listener.l7policies[0].rules[0].type == "PATH"

        for kind, address in reversed(made):
            sdk.call(sdk.operation("delete", kind), **address)
        assert simulator.snapshot() == nothing
        assert [text for request in simulator.requests for text in violations(request)] == []


def test_batches_look_ups_and_cascades():
    with Simulator() as simulator:
        sdk = Sdk(v3, simulator, **simulator.temporary_keys())
        demo_id, listener_id = simulator.one("loadbalancer", "demo")["id"], simulator.one("listener", "http")["id"]
        pool_id = simulator.seed("pool", demo_id, **POOL)["id"]

        def batch(verb, members):
            return sdk.call(f"batch_{verb}_members", pool_id=pool_id, body={"members": members}).members

        wanted = [{"address": f"10.0.0.{host}", "protocol_port": 80} for host in (1, 2, 1)]
        added = batch("create", wanted)
        assert [member.ret_status for member in added] == ["successful", "successful", "existed"]
        assert batch("update", [{"id": added[1].id, "weight": 0}])[0].weight == 0
        assert [member.ret_status for member in batch("delete", wanted[::2])] == ["successful", "not found"]

        route = {"action": "REDIRECT_TO_POOL", "redirect_pool_id": pool_id}
        policy_ids = [simulator.seed("l7policy", listener_id, **route)["id"] for count in range(2)]
        swap = [{"id": policy_ids[0], "priority": 2}, {"id": policy_ids[1], "priority": 1}]
        sdk.call("batch_update_policies_priority", body={"l7policies": swap})
        assert [policy["priority"] for policy in simulator.all("l7policy")] == [2, 1]

        assert sdk.call("show_quota").quota.pool == 500
        assert sdk.call("list_availability_zones").availability_zones[0][0].code == "ap-southeast-1a"
        assert {flavor.type for flavor in sdk.call("list_flavors", type=["L7"]).flavors} == {"L7"}

        sdk.call("delete_listener_force", listener_id=listener_id)
        sdk.call("delete_pool_cascade", pool_id=pool_id)
        sdk.call("delete_load_balancer_force", loadbalancer_id=demo_id)
        shared_id = simulator.one("loadbalancer", "demo-shared")["id"]
        options = {"loadbalancer": {"unbounded_pool": True}}
        sdk.call("delete_load_balancer_cascade", loadbalancer_id=shared_id, body=options)
        assert list(simulator.counts()) == ["certificate"]


@pytest.mark.parametrize("shape", ["flat", "camel", "short", "nested"])
def test_sdk_reads_the_error_bodies(shape):
    with Simulator(error_shape=shape) as simulator, pytest.raises(ClientRequestException) as caught:
        Sdk(v3, simulator).call("show_pool", pool_id="missing")
    assert (caught.value.status_code, caught.value.error_code) == (404, "ELB.8904")
    assert caught.value.request_id


def test_wrong_secret_key_is_refused():
    with Simulator() as simulator, pytest.raises(ClientRequestException) as caught:
        Sdk(v3, simulator, secret_key="wrong").call("list_pools")
    assert (caught.value.status_code, caught.value.error_code) == (401, "APIGW.0301")


def unaccepted(version, model, fields, use):
    site = SITES[version]
    for name, sdk_type in model_fields(f"elb.{version}", model).items():
        field = fields.get(name)
        if not field or use not in field.use or not site & field.sites & field.write_sites:
            yield f"{model}.{name}"
        elif use == "U" and not site & field.update_sites:
            yield f"{model}.{name} in a PUT"
        elif name == "rules":
            yield from unaccepted(version, sdk_type[5:-1], RESOURCES["rule"].fields, "C")
        elif keys := (field.item or field).keys:
            yield from unaccepted(version, sdk_type.removeprefix("list[").removesuffix("]"), keys, use)


@pytest.mark.parametrize("verb", ["create", "update"])
@pytest.mark.parametrize(
    ("version", "kind"),
    [(version, kind) for version in SITES for kind in RESOURCES if RESOURCES[kind].sites & SITES[version]],
)
def test_simulator_knows_every_field_of_the_sdk(version, verb, kind):
    operation = f"{verb}_{NAMES.get(kind, (kind, kind))[version == 'v2']}"
    model = model_fields(f"elb.{version}", f"{class_name(IRREGULAR_V2.get(operation, operation))}Request")["body"]
    if (version, kind) != ("v2", "certificate"):
        model = model_fields(f"elb.{version}", model)[kind]
    assert list(unaccepted(version, model, RESOURCES[kind].fields, verb[0].upper())) == []
