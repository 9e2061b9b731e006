"""The vendors' documented requests and answers. They are not ours to ship, so they are read in place."""

from __future__ import annotations

import json
import re

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import ElbError
from ansible_collections.elbkit.cloud.plugins.module_utils._http.settings import load_settings
from ansible_collections.elbkit.cloud.plugins.module_utils._pools.members import Members
from ansible_collections.elbkit.cloud.plugins.module_utils._resources.kinds import RESOURCES
from ansible_collections.elbkit.cloud.plugins.module_utils._run.execute import connect
from ansible_collections.elbkit.cloud.plugins.module_utils._schema.values import read_record
from ansible_collections.elbkit.cloud.plugins.module_utils._state.catalog import Catalog

from tests.collection_tree import CHECKOUT
from tests.simulator import Fault
from tests.support.cloud import Cloud
from tests.support.policies import seed_pools

SOURCE = CHECKOUT.parent / "shared" / "api" / "examples.json"
pytestmark = pytest.mark.skipif(not SOURCE.exists(), reason="the documented examples are not beside the checkout")
PLURALS = {kind: resource.plural.replace("_", "-") for kind, resource in RESOURCES.items()}


@pytest.fixture(scope="module")
def examples():
    return json.loads(SOURCE.read_text(encoding="utf-8"))


def read_through_client(catalog: Catalog, sim, answer):
    """Return pairs of a documented object and the record that the client makes of it."""
    sim.clear_faults()
    sim.inject(Fault("answer", body=answer))
    for kind, plural in PLURALS.items():
        if kind in answer:
            if "id" not in answer[kind]:
                # One page misplaces a brace, and with it the id.
                with pytest.raises(ElbError, match="has no id"):
                    catalog.api.show(kind, "x", "parent")
                return kind, []
            return kind, [(answer[kind], read_record(RESOURCES[kind], catalog.api.show(kind, "x", "parent")))]
        if plural in answer:
            sim.inject(Fault("answer", body={plural: []}))
            return kind, list(
                zip(answer[plural], catalog.search(kind, "x" if kind in ("member", "rule") else ""), strict=True)
            )
    raise AssertionError(f"no resource in {list(answer)}")


def test_every_documented_answer_parses(examples, cloud, sim):
    checked = 0
    for example in examples:
        answer = example["response"]
        if not answer or example["dialect"] == "error" or answer.keys() <= {"request_id"}:
            continue
        version = example["dialect"].replace("vpc", "v3")
        with connect(load_settings({**cloud.connection, "api_version": version}, {}, []), [], set()) as catalog:
            sim.clear_faults()
            if "statuses" in answer:
                sim.inject(Fault("answer", body=answer))
                documented = answer["statuses"]["loadbalancer"]["listeners"][0]
                assert catalog.children("x", "listener")[0]["name"] == documented["name"]
            elif "ports" in answer:
                sim.inject(Fault("answer", body=answer))
                port = answer["ports"][0]
                pool = read_record(RESOURCES["pool"], {"id": "(known after apply)"})
                (delta,) = Members(catalog, pool).plan({"": {"server_id": port["device_id"]}}).comparisons
                assert delta.body["address"] == port["fixed_ips"][0]["ip_address"]
            else:
                kind, pairs = read_through_client(catalog, sim, answer)
                for raw, record in pairs:
                    assert record.keys() == read_record(RESOURCES[kind], {}).keys()
                    plain = {
                        key: value
                        for key, value in raw.items()
                        if key in record and value and isinstance(value, (str, int))
                    }
                    plain.pop("redirect_pool_id" if raw.get("redirect_pools_config") else "", None)
                    assert plain.items() <= record.items(), example["source"]
                    assert record.get("subnet_cidr_id") == (raw.get("subnet_id") or raw.get("subnet_cidr_id"))
        checked += 1
    assert checked > 150


def test_documented_errors_become_clear_messages(examples, cloud, sim):
    errors = [example["response"] for example in examples if example["dialect"] == "error"]
    for body in errors:
        sim.inject(Fault("answer", status=400, body=body))
        message = cloud.attempt("elb_pool_info")["msg"]
        assert all(value in message for value in body.values())
    assert errors


def test_documented_create_requests_work_as_task_arguments(examples, simulate):
    requests = {
        (example["dialect"], json.dumps(example["request"]))
        for example in examples
        if example["method"] == "POST" and re.search("/(pools|l7policies)$", example["path"])
    }
    for version, request in sorted(requests):
        ((kind, body),) = json.loads(request).items()
        sim = simulate()
        name = "demo" if version == "v3" else "demo-shared"
        owner = sim.one("loadbalancer", name)["id"]
        protocol = body.get("protocol", "HTTP")
        listener = sim.seed("listener", owner, protocol=protocol, protocol_port=0 if protocol == "IP" else 81)
        certificate = sim.one("certificate", "demo")["id"]
        secure = sim.seed("listener", owner, protocol="HTTPS", protocol_port=444, default_tls_container_ref=certificate)
        ids = {
            "loadbalancer_id": owner,
            "listener_id": listener["id"],
            "redirect_listener_id": secure["id"],
            "redirect_pool_id": seed_pools(sim, "target", loadbalancer=name)["target"],
        }
        arguments = {key: ids.get(key, value) for key, value in body.items()}
        created = Cloud(sim, api_version=version).change(f"elb_{kind}", **arguments)[kind]
        assert sim.one(kind, created["id"])["name"] == body.get("name", "")
    assert len(requests) > 10
