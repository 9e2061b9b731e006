"""The vendor SDK's clients drive the simulator's IP groups, TLS policies, log tanks, tags and look-ups."""

from __future__ import annotations

import pytest
from huaweicloudsdkelb import v2, v3

from tests.simulator import Simulator
from tests.simulator.account import QUOTAS
from tests.simulator.resources.registry import RESOURCES
from tests.simulator.schema import HUAWEI_V3
from tests.witness.sdk_catalog import model_fields
from tests.witness.sdk_contract import violations
from tests.witness.test_sdk_client import AWKWARD_NAME, Sdk, class_name

MODELS = {"ipgroup": "IpGroup", "security_policy": "SecurityPolicy", "logtank": "Logtank"}


@pytest.fixture(name="simulator")
def running_simulator(request, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Simulator(getattr(request, "param", "huawei")) as simulator:
        yield simulator
    assert [text for entry in simulator.requests for text in violations(entry)] == []


@pytest.mark.parametrize("simulator", ["huawei", "otc"], indirect=True)
def test_life_cycles(simulator):
    sdk, before = Sdk(v3, simulator), simulator.snapshot()
    stream = {"loadbalancer_id": simulator.one("loadbalancer", "demo")["id"], "log_group_id": "g", "log_topic_id": "t"}
    for kind, fields, change in (
        ("ipgroup", {"ip_list": [{"ip": "10.0.0.0/8"}]}, {"name": AWKWARD_NAME}),
        ("security_policy", {"protocols": ["TLSv1.2"], "ciphers": ["AES128-SHA"]}, {"protocols": ["TLSv1"]}),
        ("logtank", stream, {"log_topic_id": "other"}),
    ):
        sdk.call(sdk.operation("delete", kind), **sdk.exercise(kind, fields, change)[1])
    assert simulator.snapshot() == before


def test_entries_and_users_of_a_group(simulator):
    sdk, group_id = Sdk(v3, simulator), simulator.seed("ipgroup", ip_list=[{"ip": "10.0.0.1"}])["id"]

    def batch(operation, address):
        answer = sdk.call(operation, ipgroup_id=group_id, body={"ipgroup": {"ip_list": [{"ip": address}]}})
        return [entry.ip for entry in answer.ipgroup.ip_list]

    assert batch("update_ip_list", "10.0.0.2") == ["10.0.0.1", "10.0.0.2"]
    assert batch("batch_delete_ip_list", "10.0.0.1") == ["10.0.0.2"]
    listener_id = simulator.one("listener", "http")["id"]
    sdk.call("update_listener", listener_id=listener_id, body={"listener": {"ipgroup": {"ipgroup_id": group_id}}})
    (user,) = sdk.call("show_ip_group_related_listeners", ipgroup_id=group_id).listeners
    assert user.id == listener_id


@pytest.mark.parametrize(("kind", "name"), [("loadbalancer", "demo-shared"), ("listener", "shared-http")])
def test_tags(simulator, kind, name):
    sdk, address = Sdk(v2, simulator), {f"{kind}_id": simulator.one(kind, name)["id"]}
    first, second, third = ({"key": key, "value": "1"} for key in ("a", "中文", "c"))
    sdk.call(f"batch_create_{kind}_tags", **address, body={"action": "create", "tags": [first, second]})
    sdk.call(f"create_{kind}_tags", **address, body={"tag": third})
    sdk.call(f"batch_delete_{kind}_tags", **address, body={"action": "delete", "tags": [first]})
    sdk.call(f"delete_{kind}_tags", **address, key="中文")
    assert [tag.to_dict() for tag in sdk.call(f"show_{kind}_tags", **address).tags] == [third]
    assert getattr(sdk.call(f"show_{kind}", **address), kind).tags == ["c=1"]


def test_zones_and_look_ups(simulator):
    sdk, zones = Sdk(v3, simulator), simulator.account.zones
    demo_id = simulator.one("loadbalancer", "demo")["id"]
    for verb, named, after in (("add", zones[1:], zones), ("remove", zones[:2], zones[2:])):
        answer = sdk.call(
            f"batch_{verb}_available_zones", loadbalancer_id=demo_id, body={"availability_zone_list": named}
        )
        assert answer.loadbalancer.availability_zone_list == after
    (flavor,) = sdk.call("list_flavors", type=["L7_elastic_max"]).flavors
    assert sdk.call("show_flavor", flavor_id=flavor.id).flavor.info.qps
    assert sdk.call("list_quota_details", quota_key=["listener"]).quotas[0].used == 5
    assert sdk.call("list_system_security_policies").system_security_policies[0].protocols == "TLSv1 TLSv1.1 TLSv1.2"


@pytest.mark.parametrize("kind", MODELS)
def test_answers_and_filters_are_those_of_the_sdk(kind):
    resource = RESOURCES[kind]
    shown = {name for name, field in resource.fields.items() if "R" in field.use and field.sites & HUAWEI_V3}
    assert shown == model_fields("elb.v3", MODELS[kind]).keys()
    query = model_fields("elb.v3", f"List{class_name(resource.plural).replace('Ipg', 'IpG')}Request")
    assert resource.filters.keys() == query.keys() - {"limit", "marker", "page_reverse"}


def test_quota_keys_are_those_of_the_sdk():
    assert {*QUOTAS, "project_id"} == model_fields("elb.v3", "Quota").keys()
