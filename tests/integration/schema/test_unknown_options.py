"""An unknown option gets a suggestion only if that suggestion is right."""

from __future__ import annotations

import pytest

OTHERS = "This is not an option. It comes from the collection opentelekomcloud.cloud. Use"
NOTHING_LIKE_IT = (
    "This is not an option. The collection opentelekomcloud.cloud has it, but this collection has nothing like it."
)
PARTS = {"elb_pool": "pools", "elb_certificate": "certificates", "elb_listener": "listeners"}


@pytest.mark.parametrize(
    ("module", "options", "message"),
    [
        (
            "elb_pool",
            {"health_monitor": {"monitor_timeout": 3}},
            f"health_monitor.monitor_timeout: {OTHERS} 'timeout' instead.",
        ),
        ("elb_pool", {"monitor_timeout": 3}, f"monitor_timeout: {OTHERS} 'timeout' under health_monitor instead."),
        ("elb_certificate", {"content": "x"}, f"content: {OTHERS} 'certificate' instead."),
        ("elb_loadbalancer", {"vip_subnet": "main"}, f"vip_subnet: {OTHERS} 'subnet' instead."),
        ("elb_loadbalancer", {"auto_public_ip": True}, f"auto_public_ip: {OTHERS} 'publicip' instead."),
        ("elb_loadbalancer", {"delete_public_ip": True}, f"delete_public_ip: {NOTHING_LIKE_IT}"),
        ("elb_listener", {"content": "x"}, "content: This is not an option."),
        ("elb_listener", {"colour": "x"}, "colour: This is not an option."),
        ("elb_listener", {"enable": True}, "enable: This is not an option."),
        ("elb_pool", {"health_monitor": {"interval": 3}}, "health_monitor.interval: This is not an option."),
        (
            "elb_pool",
            {"health_monitor": {"monitor_type": "TCP"}},
            "health_monitor.monitor_type: This is not an option.",
        ),
        ("elb_pool", {"nmae": "x"}, "nmae: This is not an option. Did you mean 'name'?"),
        ("elb_pool", {"algorithm": "x"}, "algorithm: This is not an option. Did you mean 'lb_algorithm'?"),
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
    assert (
        cloud.refused("elb_loadbalancer", name="a", **{option: "x"}) == f"{option}: {OTHERS} '{counterpart}' instead."
    )
