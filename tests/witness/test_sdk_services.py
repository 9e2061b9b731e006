"""The vendor's VPC, EIP, ECS and IAM clients work on the simulator, and know the fields of its answers."""

from __future__ import annotations

import importlib

import pytest
from huaweicloudsdkcore.exceptions.exceptions import ClientRequestException

from tests.simulator import Simulator
from tests.tooling.simulator.test_simulator import send
from tests.witness.sdk_catalog import model_fields
from tests.witness.sdk_contract import violations
from tests.witness.test_sdk_client import Sdk

GRANTED = {"enterprise_project_id": "all_granted_eps"}


@pytest.fixture(name="simulator")
def running_simulator(request, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Simulator(getattr(request, "param", "huawei"), separate_ports=True) as simulator:
        yield simulator
    assert [text for entry in simulator.requests for text in violations(entry)] == []


def client(sdk, simulator, **keys):
    # Imported here, so that only the pytest worker that runs a test pays for its SDK.
    return Sdk(importlib.import_module(f"huaweicloudsdk{sdk}"), simulator, **keys)


def refusal(sdk, operation, **arguments):
    with pytest.raises(ClientRequestException) as caught:
        sdk.call(operation, **arguments)
    return caught.value.status_code, caught.value.error_code


def agency(simulator, **more):
    role = {"agency_name": simulator.info["agency_name"], "domain_name": simulator.info["agency_domain_name"], **more}
    return {"methods": ["assume_role"], "assume_role": role}


def test_a_limited_user_finds_a_server_and_its_subnet(simulator):
    project = simulator.info["enterprise_project_id"]
    vpc_id = simulator.add_vpc("shop", "10.0.0.0/16", project)["id"]
    simulator.add_subnet("shop", "10.0.0.0/24", vpc_id)
    simulator.add_server("web-1", "10.0.0.5", "shop", project)
    vpc, ecs = client("vpc.v2", simulator), client("ecs.v2", simulator)
    assert len(vpc.call("neutron_list_ports", fixed_ips=["ip_address=10.0.0.5"]).ports) == 1
    simulator.limit_to_enterprise_projects(project)

    (server,) = ecs.call("list_servers_details", name="web-1", **GRANTED).servers
    assert (server.enterprise_project_id, server.metadata["vpc_id"]) == (project, vpc_id)
    (address,) = server.addresses[vpc_id]
    (port,) = vpc.call("list_ports", device_id=server.id, **GRANTED).ports
    (subnet,) = vpc.call("list_subnets", vpc_id=vpc_id).subnets
    assert (port.id, port.fixed_ips[0].subnet_id) == (address.os_ext_ip_sport_id, subnet.neutron_subnet_id)
    assert [found.id for found in vpc.call("list_vpcs", **GRANTED).vpcs] == [vpc_id]
    assert refusal(vpc, "neutron_list_ports") == (403, "VPC.2201")
    assert refusal(ecs, "list_servers_details") == (403, "Pdp.0001")


def test_eip_v3_binds_a_dedicated_load_balancer(simulator):
    eip, demo_id = client("eip.v3", simulator), simulator.one("loadbalancer", "demo")["id"]
    (found,) = eip.call("list_publicips", alias=["eip-a"], enterprise_project_id=["0"], limit=10).publicips
    body = {"publicip": {"associate_instance_type": "ELB", "associate_instance_id": demo_id}}
    eip.call("associate_publicips", publicip_id=found.id, body=body)
    assert eip.call("show_publicip", publicip_id=found.id).publicip.associate_instance_id == demo_id
    assert eip.call("disassociate_publicips", publicip_id=found.id).publicip.status == "DOWN"
    assert refusal(eip, "disassociate_publicips", publicip_id=found.id) == (409, "EIP.7902")


def test_eip_v2_binds_a_shared_load_balancer(simulator):
    eip, shared = client("eip.v2", simulator), simulator.one("loadbalancer", "demo-shared")
    address = {"publicip_id": eip.call("list_publicips", **GRANTED).publicips[0].id}
    eip.call("update_publicip", **address, body={"publicip": {"port_id": shared["vip_port_id"]}})
    assert eip.call("show_publicip", **address).publicip.private_ip_address == shared["vip_address"]
    assert eip.call("update_publicip", **address, body={"publicip": {}}).publicip.status == "DOWN"
    eip.call("delete_publicip", **address)
    assert refusal(eip, "show_publicip", **address) == (404, "VPC.0504")


@pytest.mark.parametrize("simulator", ["huawei", "otc"], indirect=True)
def test_agency_keys_find_the_project_and_work_there(simulator):
    info = simulator.info
    body = {"auth": {"identity": agency(simulator, duration_seconds=3600)}}
    issued = client("iam.v3", simulator).call("create_temporary_access_key_by_agency", body=body).credential
    keys = {"access_key": issued.access, "secret_key": issued.secret, "security_token": issued.securitytoken}
    iam = client("iam.v3", simulator, domain_id=info["agency_domain_id"], **keys)
    (project,) = iam.call("keystone_list_projects", name=info["region"]).projects
    vpcs = client("vpc.v2", simulator, project_id=project.id, **keys).call("list_vpcs").vpcs
    assert vpcs[0].id == simulator.granting_account.account.vpc_id


def test_iam_tokens(simulator):
    iam, info = client("iam.v3", simulator), simulator.info
    assert [domain.id for domain in iam.call("keystone_list_auth_domains").domains] == [info["domain_id"]]
    assert iam.call("keystone_list_auth_projects").projects[0].id == info["project_id"]
    scope = {"project": {"name": info["region"]}}
    user = {"name": info["username"], "password": info["password"], "domain": {"name": info["domain_name"]}}
    login = {"auth": {"identity": {"methods": ["password"], "password": {"user": user}}, "scope": scope}}
    answer = iam.call("keystone_create_user_token_by_password", body=login)
    assert answer.x_subject_token
    assert answer.token.project.id == info["project_id"]
    assume = {"auth": {"identity": agency(simulator), "scope": scope}}
    assert iam.call("keystone_create_agency_token", body=assume).token.project.id == info["agency_project_id"]
    simulator.switches.signed_token_call = "refused"
    assert refusal(iam, "keystone_create_agency_token", body=assume)[0] == 401


def unknown_fields(sdk, sdk_type, value, where=""):
    """The paths of the fields of an answer that the SDK's model lacks."""
    if isinstance(value, list):
        item_type = sdk_type.removeprefix("list[").removesuffix("]")
        return {path for item in value for path in unknown_fields(sdk, item_type, item, where)}
    if not isinstance(value, dict):
        return set()
    if sdk_type.startswith("dict("):
        fields = dict.fromkeys(value, sdk_type.removeprefix("dict(str, ").removesuffix(")"))
    else:
        fields = model_fields(sdk, sdk_type)
    unknown = {f"{where}.{name}" for name in value.keys() - fields.keys()}
    for name in value.keys() & fields.keys():
        unknown |= unknown_fields(sdk, fields[name], value[name], f"{where}.{name}")
    return unknown


@pytest.mark.parametrize(
    ("sdk", "model", "path"),
    [
        ("vpc.v2", "ListVpcsResponse", "/v1/{p}/vpcs"),
        ("vpc.v2", "ListSubnetsResponse", "/v1/{p}/subnets"),
        ("vpc.v2", "ListPortsResponse", "/v1/{p}/ports"),
        ("vpc.v2", "NeutronListPortsResponse", "/v2.0/ports"),
        ("eip.v2", "ListPublicipsResponse", "/v1/{p}/publicips"),
        ("eip.v3", "ListPublicipsResponse", "/v3/{p}/eip/publicips"),
        ("ecs.v2", "ListServersDetailsResponse", "/v1/{p}/cloudservers/detail"),
        ("iam.v3", "KeystoneListProjectsResponse", "/v3/projects"),
    ],
)
def test_the_sdk_knows_each_field_of_a_list(sdk, model, path):
    with Simulator(empty=True) as simulator:
        status, body = send(simulator, "GET", path.format(p=simulator.account.project_id))
    assert (status, unknown_fields(sdk, model, body)) == (200, set())
