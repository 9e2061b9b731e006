"""Listener options that do not fit each other or the API version."""

from __future__ import annotations

import pytest

LISTENER = {"name": "new", "loadbalancer": "demo", "protocol": "TCP"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"protocol": "TLS", "protocol_port": 81, "api_version": "v2.0"}, "The protocol TLS needs v3."),
        (
            {"protocol_port": 81, "port_ranges": [{"start_port": 1, "end_port": 5}]},
            "protocol_port: This option must be 0 or omitted when port_ranges is given.",
        ),
        (
            {"port_ranges": [{"start_port": 5, "end_port": 1}]},
            "port_ranges: The start_port of a range must not be above its end_port.",
        ),
    ],
)
def test_refusals(cloud, options, words):
    assert words in cloud.refused("elb_listener", **{**LISTENER, **options})
