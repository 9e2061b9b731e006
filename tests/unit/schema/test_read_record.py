"""An answer with a wrong shape is reported as the server's mistake, and harmless oddities are accepted."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import ElbError
from ansible_collections.elbkit.cloud.plugins.module_utils._problems import Code
from ansible_collections.elbkit.cloud.plugins.module_utils._resources.kinds import RESOURCES
from ansible_collections.elbkit.cloud.plugins.module_utils._schema.values import read_record

ODD_VALUES = [
    *(None, "", "text", "a:b", "--5", 0, 5, 1.5, True, False),
    *([], [None], ["text"], [5], [[]], [{}], {}, {"key": "value"}, [{"id": ["text"]}]),
]


@pytest.mark.parametrize(
    ("kind", "raw", "field"),
    [
        ("loadbalancer", {"tags": "text"}, "tags"),
        ("loadbalancer", {"eips": "text"}, "eips"),
        ("loadbalancer", {"publicips": [None]}, "publicips"),
        ("loadbalancer", {"eips": [{"eip_id": ["text"]}]}, "eips.eip_id"),
        ("loadbalancer", {"listeners": ["text"]}, "listeners"),
        ("loadbalancer", {"pools": [{"name": "text"}]}, "pools"),
        ("loadbalancer", {"ipv6_vip_address": "a:b"}, "ipv6_vip_address"),
        ("listener", {"loadbalancers": {"id": "text"}}, "loadbalancers"),
        ("listener", {"port_ranges": [80]}, "port_ranges"),
        ("pool", {"members": 5}, "members"),
        ("pool", {"healthmonitor_id": {"id": "text"}}, "healthmonitor_id"),
        ("pool", {"created_at": ["text"]}, "created_at"),
        ("member", {"status": "ONLINE"}, "status"),
        ("member", {"status": [{"operating_status": ["ONLINE"]}]}, "operating_status"),
        ("member", {"reason": "text"}, "reason"),
        ("member", {"status": [{"operating_status": "OFFLINE", "reason": "text"}]}, "reason"),
        ("l7policy", {"rules": ["text"]}, "rules"),
        ("l7policy", {"rules": [None]}, "rules"),
        ("l7policy", {"rules": {"type": "PATH"}}, "rules"),
        ("l7policy", {"rules": [{"conditions": ["text"]}]}, "rules.conditions"),
        ("ipgroup", {"ip_list": ["192.0.2.1"]}, "ip_list"),
        ("ipgroup", {"ip_list": [{"ip": "192.0.2.1"}, {}]}, "ip_list"),
        ("security_policy", {"listeners": "text"}, "listeners"),
        ("logtank", {"loadbalancer_id": ["text"]}, "loadbalancer_id"),
    ],
)
def test_a_wrong_shape_is_reported_with_its_field(kind, raw, field):
    with pytest.raises(ElbError) as raised:
        read_record(RESOURCES[kind], {"id": "the-id", **raw})
    (problem,) = raised.value.problems
    assert (problem.code, problem.ids) == (Code.REQUEST_FAILED, ("the-id",))
    assert problem.text.startswith("The server's answer is not what the API documents: ")
    assert f"the field {field} of the {RESOURCES[kind].noun} the-id is not " in problem.text


@pytest.mark.parametrize(("raw", "message"), [("text", "the pool is not an object"), ({"id": [1]}, "the field id ")])
def test_a_record_without_a_usable_id_is_reported(raw, message):
    with pytest.raises(ElbError, match=message) as raised:
        read_record(RESOURCES["pool"], raw)
    assert not raised.value.ids


def test_the_message_does_not_quote_the_value():
    with pytest.raises(ElbError) as raised:
        read_record(RESOURCES["pool"], {"members": "s3cret"})
    assert "s3cret" not in str(raised.value)


@pytest.mark.parametrize(
    ("kind", "field", "raw", "expected"),
    [
        ("listener", "sni_container_refs", "one", ["one"]),
        ("listener", "tags", {"key": "a"}, [{"key": "a", "value": ""}]),
        ("listener", "tags", [None], []),
        ("listener", "tags", "", []),
        ("listener", "loadbalancers", None, []),
        ("listener", "protocol_port", "80", 80),
        ("loadbalancer", "eips", "", ""),
        ("loadbalancer", "eips", [{}], [{}]),
        ("pool", "session_persistence", "text", None),
        ("pool", "listeners", [{"id": None}], [{"id": None}]),
        ("member", "weight", "heavy", 1),
        ("member", "reason", "", ""),
        ("member", "ip_version", 4, 4),
        ("l7policy", "rules", "", []),
    ],
)
def test_a_harmless_oddity_is_accepted(kind, field, raw, expected):
    assert read_record(RESOURCES[kind], {field: raw})[field] == expected


def odd_objects(fields):
    """Yield objects that have one odd value, at any depth."""
    for field in fields:
        for value in ODD_VALUES:
            yield {field.name: value}
        for inner in odd_objects(field.fields):
            yield {field.name: [inner] if field.is_list else inner}


@pytest.mark.parametrize("resource", RESOURCES.values(), ids=RESOURCES)
def test_no_value_raises_another_exception(resource):
    answers = list(odd_objects(resource.fields))
    for name in ("id", *resource.reported):
        answers.extend({name: value} for value in ODD_VALUES)
    for raw in answers:
        try:
            read_record(resource, raw)
        except ElbError as error:
            assert error.problems[0].code is Code.REQUEST_FAILED


@pytest.mark.parametrize("resource", RESOURCES.values(), ids=RESOURCES)
def test_each_shape_belongs_to_a_reported_key(resource):
    assert resource.reported_shapes.keys() <= resource.reported.keys()
