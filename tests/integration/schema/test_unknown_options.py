"""An unknown option gets a suggestion only if that suggestion is right."""

from __future__ import annotations

import pytest

OTHERS = "is not an option; in place of this option of opentelekomcloud.cloud, use"
NOTHING_LIKE_IT = "is not an option; opentelekomcloud.cloud has it, but this collection has nothing like it"
PARTS = {"elb_pool": "pools", "elb_certificate": "certificates", "elb_listener": "listeners"}


@pytest.mark.parametrize(
    ("module", "options", "message"),
    [
        ("elb_pool", {"health_monitor": {"monitor_timeout": 3}}, f"health_monitor.monitor_timeout: {OTHERS} 'timeout'"),
        ("elb_pool", {"monitor_timeout": 3}, f"monitor_timeout: {OTHERS} 'timeout' under health_monitor"),
        ("elb_certificate", {"content": "x"}, f"content: {OTHERS} 'certificate'"),
        ("elb_loadbalancer", {"vip_subnet": "main"}, f"vip_subnet: {OTHERS} 'subnet'"),
        ("elb_loadbalancer", {"auto_public_ip": True}, f"auto_public_ip: {OTHERS} 'publicip'"),
        ("elb_loadbalancer", {"delete_public_ip": True}, f"delete_public_ip: {NOTHING_LIKE_IT}"),
        ("elb_listener", {"content": "x"}, "content: is not an option"),
        ("elb_listener", {"colour": "x"}, "colour: is not an option"),
        ("elb_listener", {"enable": True}, "enable: is not an option"),
        ("elb_pool", {"health_monitor": {"interval": 3}}, "health_monitor.interval: is not an option"),
        ("elb_pool", {"health_monitor": {"monitor_type": "TCP"}}, "health_monitor.monitor_type: is not an option"),
        ("elb_pool", {"nmae": "x"}, "nmae: is not an option; the nearest is 'name'"),
        ("elb_pool", {"algorithm": "x"}, "algorithm: is not an option; the nearest is 'lb_algorithm'"),
    ],
)
def test_in_a_task_and_in_a_spec(cloud, module, options, message):
    entry = {"name": "a", **options}
    assert cloud.refused(module, **entry) == message
    spec = {"loadbalancer": "demo", PARTS[module]: [entry]} if module in PARTS else {"loadbalancer": entry}
    assert cloud.refused("elb_service", spec=spec).endswith(f".{message}")


@pytest.mark.parametrize(
    ("option", "counterpart"),
    [("auth", "cloud"), ("region_name", "region"), ("ca_cert", "ca_path"), ("timeout", "wait_timeout")],
)
def test_the_connection_options_of_the_other_collection(cloud, option, counterpart):
    assert cloud.refused("elb_loadbalancer", name="a", **{option: "x"}) == f"{option}: {OTHERS} '{counterpart}'"
