"""elb_certificate: comparing, and its options."""

from __future__ import annotations

import pytest

from tests.support.certificates import key_pair


@pytest.mark.parametrize(
    "respell",
    [
        lambda pem: pem.replace("\n", "\r\n"),
        str.strip,
        lambda pem: f"\ufeff{pem}\n\n",
        lambda pem: pem.replace("\n", "\n  "),
    ],
)
def test_a_pem_is_compared_by_its_content(cloud, respell):
    created = cloud.change("elb_certificate", name="c", **key_pair())
    assert "BEGIN" not in repr(created["diff"])
    cloud.unchanged("elb_certificate", name="c", **{name: respell(pem) for name, pem in key_pair().items()})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "new"}, "certificate: This option is required to create"),
        ({"name": "new", "certificate": "shop.crt"}, "not a file name"),
        ({"name": "demo", "certificate": key_pair()["certificate"]}, "private_key: This option is required"),
        (
            {"name": "demo", "private_key": key_pair()["private_key"]},
            "private_key: This option needs the option certificate",
        ),
        ({"name": "new", "certificate": "".join(key_pair().values())}, "contains a private key"),
    ],
)
def test_bad_input(cloud, options, message):
    refusal = cloud.refused("elb_certificate", **options)
    assert message in refusal
    assert "BEGIN" not in refusal
