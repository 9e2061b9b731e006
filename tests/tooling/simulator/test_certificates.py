"""What the simulator reads from a certificate, and which PEM text it accepts."""

from __future__ import annotations

import ipaddress
from datetime import UTC, datetime

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ed25519

from tests.simulator import Simulator
from tests.simulator.fixtures import random_pem
from tests.simulator.resources.certificates import pem_content
from tests.simulator.x509 import read_facts
from tests.tooling.simulator.test_simulator import outcome, send


def issue(year, common_name, *domains):
    def name(text):
        organisation = x509.NameAttribute(x509.NameOID.ORGANIZATION_NAME, "Tests")
        return x509.Name([organisation, x509.NameAttribute(x509.NameOID.COMMON_NAME, text)])

    key = ed25519.Ed25519PrivateKey.generate()
    validity = datetime(1990, 1, 1, tzinfo=UTC), datetime(year, 3, 4, 5, 6, 7, tzinfo=UTC)
    builder = x509.CertificateBuilder(name("issuer"), name(common_name), key.public_key(), 1, *validity)
    if domains:
        names = [x509.IPAddress(ipaddress.ip_address("192.0.2.1")), *map(x509.DNSName, domains)]
        builder = builder.add_extension(x509.BasicConstraints(False, None), critical=True)
        builder = builder.add_extension(x509.SubjectAlternativeName(names), critical=True)
    return builder.sign(key, None).public_bytes(serialization.Encoding.PEM).decode()


def facts(record):
    return record["expire_time"], record["common_name"], record["subject_alternative_names"]


@pytest.mark.parametrize("year", [1999, 2049, 2050])
def test_the_date_and_names_come_from_the_first_certificate(year):
    with Simulator(empty=True) as sim:
        chain = issue(year, "Büro", "a.example.com", "*.example.org") + issue(2060, "intermediate")
        record = sim.seed("certificate", certificate=chain, private_key=random_pem("PRIVATE KEY"))
        assert facts(record) == (f"{year}-03-04T05:06:07Z", "Büro", ["a.example.com", "*.example.org"])
        assert (
            send(sim, "GET", f"certificates/{record['id']}", dialect="v2")[1]["expire_time"] == f"{year}-03-04 05:06:07"
        )
        renewed = sim.change("certificate", record["id"], certificate=issue(2070, "new"))
        assert facts(renewed) == ("2070-03-04T05:06:07Z", "new", [])


def test_damaged_bytes_are_no_certificate():
    der = pem_content(issue(2040, "shop", "shop.example.com"), "CERTIFICATE")
    assert {read_facts(der[:length]) for length in range(len(der))} == {None}


@pytest.mark.parametrize("damage", [lambda pem: pem.strip() + pem, lambda pem: pem.replace("\n", " ")])
def test_a_marker_that_shares_its_line(damage):
    pem = issue(2040, "authority")
    with Simulator(empty=True) as sim:
        body = {"certificate": {"type": "client", "certificate": damage(pem)}}
        stored = send(sim, "POST", "certificates", body)[1]["certificate"]
        assert (stored["certificate"], stored["common_name"]) == (damage(pem), "authority")
        sim.switches.malformed_pem = "refused"
        assert outcome(sim, "POST", "certificates", body) == (400, "ELB.5053")
        body["certificate"]["certificate"] = pem.replace("\n", "\r\n") * 2
        assert outcome(sim, "POST", "certificates", body) == (201, None)
