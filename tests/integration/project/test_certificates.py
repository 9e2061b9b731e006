"""Certificates are read before they are sent."""

from __future__ import annotations

import sys
from datetime import timedelta

import pytest
import yaml
from ansible_collections.elbkit.cloud.plugins.module_utils._placeholders import UNKNOWN
from ansible_collections.elbkit.cloud.plugins.module_utils._project import certificate_review
from cryptography.hazmat.primitives import serialization

from tests.simulator.fixtures import random_pem
from tests.support.certificates import TODAY, as_sm2, day, issue
from tests.support.cloud import Cloud, run_module_process
from tests.support.playbooks import key_environment, run_playbook
from tests.support.runs import Run, run_dry_and_real

MODULE = "elb_certificate"
ROOT = issue("Root", is_authority=True, ends=900)
MIDDLE = issue("Middle", is_authority=True, issuer=ROOT, ends=500)
LEAF, OTHER = issue(issuer=MIDDLE), issue("other.example.com")
LEAVES = {"ec": LEAF, "rsa": issue(algorithm="rsa", issuer=MIDDLE), "ed25519": issue(algorithm="ed25519")}
UNRELATED = {algorithm: issue(algorithm=algorithm) for algorithm in LEAVES}
EXPIRED, EARLY, EXPIRING = issue(ends=-1), issue(starts=2), issue(ends=29)
OLD_ROOT = issue("Old", is_authority=True, ends=-1)
FACTS = {
    "subject": "CN=shop.example.com,O=Shop",
    "common_name": "shop.example.com",
    "subject_alternative_names": ["shop.example.com", "www.shop.example.com", "192.0.2.1"],
    "expire_time": day(100),
}
FORMS = [(algorithm, form) for algorithm in ("rsa", "ec") for form in ("pkcs1", "pkcs8")]


def facts(record):
    return {name: record[name] for name in FACTS}


def text(*issued):
    return "".join(item.pem for item in issued)


def spec_of(**certificate):
    return {"loadbalancer": "demo", "certificates": [{"name": "c", **certificate}]}


def shows_key(output, key):
    return any(line in repr(output) for line in key.splitlines() if len(line) > 20)


@pytest.mark.parametrize(("algorithm", "form"), [*FORMS, ("ed25519", "pkcs8")])
def test_only_its_own_key_is_taken(cloud, algorithm, form):
    leaf = LEAVES[algorithm]
    for key in (UNRELATED[algorithm].key(form), UNRELATED["ec" if algorithm == "rsa" else "rsa"].key(form)):
        message = cloud.refused(MODULE, name="c", certificate=leaf.pem, private_key=key)
        assert (
            message
            == "private_key: The key belongs to another certificate, not to the certificate for 'shop.example.com'."
        )
    created = cloud.change(MODULE, name="c", certificate=leaf.pem, private_key=leaf.key(form))
    assert "warnings" not in created
    assert not shows_key(created, leaf.key(form))


@pytest.mark.parametrize(("algorithm", "form"), FORMS)
def test_an_encrypted_key_is_refused(cloud, algorithm, form):
    key = LEAVES[algorithm].key(form, b"secret")
    message = cloud.refused(MODULE, name="c", certificate=LEAVES[algorithm].pem, private_key=key)
    assert message.startswith("private_key: The key is encrypted")
    assert not shows_key(message, key)


@pytest.mark.parametrize(
    "respell",
    [
        lambda pem: pem.replace("\n", "\r\n"),
        lambda pem: f"Bag Attributes\n    friendlyName: 商店 - was Proc-Type: 4,ENCRYPTED\n{pem}\nthe end",
        lambda pem: random_pem("EC PARAMETERS") + pem,
    ],
)
def test_what_surrounds_the_blocks_does_not_matter(cloud, respell):
    options = {"name": "c", "certificate": respell(text(LEAF, MIDDLE))}
    assert "belongs to another certificate" in cloud.refused(MODULE, **options, private_key=respell(OTHER.key("pkcs1")))
    assert facts(cloud.change(MODULE, **options, private_key=respell(LEAF.key("pkcs1")))["certificate"]) == FACTS


@pytest.mark.parametrize("algorithm", ["rsa", "ec"])
def test_a_chain_in_the_wrong_order_is_a_warning(cloud, algorithm):
    leaf = LEAVES[algorithm]
    for chain in ((ROOT, MIDDLE, leaf), (MIDDLE, leaf), (leaf, ROOT, MIDDLE), (ROOT, leaf)):
        result = cloud.change(MODULE, name="c", certificate=text(*chain), private_key=leaf.key())
        (warning,) = result["warnings"]
        assert "wrong order. The certificate for 'shop.example.com' must come first" in warning
        assert facts(result["certificate"]) == FACTS
    for chain in ((leaf, MIDDLE, ROOT), (leaf, MIDDLE), (leaf, leaf, MIDDLE), (leaf, ROOT)):
        assert "warnings" not in cloud.change(MODULE, name="c", certificate=text(*chain), private_key=leaf.key())


def test_the_key_tells_which_of_two_leaves_is_meant(cloud):
    result = cloud.change(MODULE, name="c", certificate=text(OTHER, LEAF), private_key=LEAF.key())
    assert "wrong order. The certificate for 'shop.example.com'" in result["warnings"][0]


@pytest.mark.parametrize("chain", [(LEAF, MIDDLE), (MIDDLE, LEAF)])
def test_the_key_of_the_issuer_is_another_certificates(cloud, chain):
    assert "belongs to another certificate" in cloud.refused(
        MODULE, name="c", certificate=text(*chain), private_key=MIDDLE.key()
    )


@pytest.mark.parametrize(
    ("key", "flaw"),
    [(OTHER.key(), "belongs to another certificate"), (LEAF.key("pkcs8", b"x"), "encr")],
    ids=["foreign", "locked"],
)
def test_a_bad_key_beside_the_stored_certificate(cloud, sim, key, flaw):
    cloud.run(MODULE, name="c", **LEAF.options)
    assert flaw in cloud.unchanged(MODULE, name="c", certificate=LEAF.pem, private_key=key)["warnings"][0]
    cloud.change(MODULE, name="c", certificate=LEAF.pem, private_key=key, description="new")
    assert sim.one("certificate", "c")["private_key"].strip() == LEAF.key().strip()
    assert flaw in cloud.refused(MODULE, name="c", private_key=key)


def test_half_a_pair(cloud):
    assert "private_key: This option needs the option certificate" in cloud.refused(
        MODULE, name="c", private_key=LEAF.key()
    )
    cloud.run(MODULE, name="c", **LEAF.options)
    for half in ({"private_key": LEAF.key("pkcs1")}, {"certificate": LEAF.pem}):
        assert "warnings" not in cloud.unchanged(MODULE, name="c", **half)
    assert "private_key: This option is required" in cloud.refused(MODULE, name="c", certificate=OTHER.pem)


@pytest.mark.parametrize(
    "options",
    [EXPIRED.options, {"private_key": OTHER.key()}, {"certificate": OTHER.pem, "private_key": LEAF.key("pkcs1", b"x")}],
)
def test_a_removal_is_never_hindered(cloud, options):
    cloud.run(MODULE, name="c", **LEAF.options)
    removed = cloud.change(MODULE, name="c", state="absent", **options)
    assert (facts(removed["diff"]["before"]), removed["diff"]["after"], removed.get("warnings")) == (FACTS, {}, None)


@pytest.mark.parametrize(
    ("issued", "words"),
    [
        (EXPIRING, f"expires within 30 days, at {day(29)}"),
        (EXPIRED, f"expired at {day(-1)}"),
        (EARLY, f"is not valid before {day(2)}"),
    ],
    ids=["expiring", "expired", "early"],
)
def test_the_dates_are_a_warning_on_every_run(cloud, issued, words):
    warnings = [f"certificate: In the certificate 'c', 'shop.example.com' {words}."]
    assert cloud.run(MODULE, check=True, name="c", **issued.options)["warnings"] == warnings
    assert cloud.change(MODULE, name="c", **issued.options)["warnings"] == warnings
    assert cloud.unchanged(MODULE, name="c", **issued.options)["warnings"] == warnings
    assert cloud.unchanged(MODULE, name="c")["warnings"] == warnings
    assert "warnings" not in cloud.change(MODULE, name="c", **issue(ends=31).options)


@pytest.mark.parametrize(("issued", "date"), [(EXPIRED, day(-1)), (EARLY, day(2))], ids=["expired", "early"])
def test_a_valid_one_is_not_replaced_by_one_that_is_not(cloud, issued, date):
    cloud.run(MODULE, name="c", **LEAF.options)
    for certificate in (issued.pem, text(ROOT, issued)):
        message = cloud.refused(MODULE, name="c", certificate=certificate, private_key=issued.key())
        assert date in message
        assert f"valid until {day(100)}" in message
    # Only the cloud can tell when this one expires.
    assert "valid until" in cloud.refused(MODULE, name="demo", **issued.options)
    cloud.run(MODULE, name="dead", **issue(ends=-5).options)
    assert date in cloud.change(MODULE, name="dead", **issued.options)["warnings"][0]


def test_a_slow_clock_or_an_expired_issuer_stops_no_renewal(cloud):
    cloud.run(MODULE, name="c", **LEAF.options)
    assert "warnings" not in cloud.change(MODULE, name="c", **issue(starts=2 / 24 / 60).options)
    leaf = issue(issuer=OLD_ROOT)
    renewed = cloud.change(MODULE, name="c", certificate=text(leaf, OLD_ROOT), private_key=leaf.key())
    assert renewed["warnings"] == [f"certificate: In the certificate 'c', 'Old' expired at {day(-1)}."]


def test_a_bundle_of_authorities_has_no_order_and_no_key(cloud):
    options = {"name": "c", "type": "client"}
    created = cloud.change(MODULE, **options, certificate=text(ROOT, MIDDLE), private_key=OTHER.key("pkcs8", b"x"))
    assert created["warnings"] == [
        "private_key: This option is not sent, because a certificate of type client has no key."
    ]
    assert created["certificate"]["common_name"] == "Root"
    assert "'Old' expired" in cloud.change(MODULE, **options, certificate=text(OLD_ROOT, ROOT))["warnings"][0]
    assert f"valid until {day(900)}" in cloud.refused(MODULE, **options, certificate=OLD_ROOT.pem)


@pytest.mark.parametrize("version", ["v3", "v2", "v2.0"])
def test_results_and_diffs_have_one_shape(sim, tmp_path, version):
    cloud = Cloud(sim, api_version=version)
    bare = {"subject": "O=Shop", "common_name": "", "subject_alternative_names": [], "expire_time": day(100)}
    for options, before, after in ((LEAF.options, None, FACTS), (issue("").options, FACTS, bare)):
        for check in (True, False):
            run = Run(cloud, tmp_path, check)
            result = run.task(MODULE, name="c", **options)
            (listed,) = run.task("elb_certificate_info", name="c")["certificates"]
            stored = [
                {**item, "expire_time": item["expire_time"][:19].replace(" ", "T") + "Z"}
                for item in (result["certificate"], listed)
            ]
            assert [facts(item) for item in (*stored, result["diff"]["after"])] == [after] * 3
            assert (facts(result["diff"]["before"]) if before else result["diff"]["before"]) == (before or {})
    for name in ("c", "demo"):
        spelling = cloud.unchanged(MODULE, name=name)["certificate"]["expire_time"][10::9]
        assert spelling == ("TZ" if version == "v3" else " ")


def test_a_reissued_certificate_shows_in_the_diff(cloud):
    cloud.run(MODULE, name="c", **LEAF.options)
    diff = cloud.change(MODULE, name="c", **issue().options)["diff"]
    assert [name for name in diff["after"] if diff["after"][name] != diff["before"][name]] == ["certificate"]


def test_a_dry_run_judges_by_what_earlier_tasks_would_store(cloud, tmp_path):
    tasks = [(MODULE, {"name": "c", **item.options}) for item in (LEAF, EXPIRED)]
    assert [bool(result.get("failed")) for result in run_dry_and_real(cloud, tmp_path, *tasks)] == [False, True]


def test_what_cannot_be_read_is_left_to_the_server(cloud, tmp_path):
    pair = {"certificate": as_sm2(LEAF.pem), "private_key": as_sm2(OTHER.key())}
    options = {"name": "sm", "type": "server_sm", **pair, **{f"enc_{name}": pem for name, pem in pair.items()}}
    locked = {**options, "enc_private_key": LEAF.key("pkcs8", b"x")}
    assert cloud.refused(MODULE, **locked).startswith("enc_private_key: The key is encrypted")
    assert "warnings" not in cloud.change(MODULE, **options)
    cloud.change(MODULE, name="c", certificate=LEAF.pem, private_key=random_pem("PRIVATE KEY"))
    # An issuer's subject and dates must not pass for those of the certificate.
    unreadable = {"name": "c", "certificate": random_pem("CERTIFICATE") + MIDDLE.pem, "private_key": LEAF.key()}
    planned = Run(cloud, tmp_path, check=True).task(MODULE, **unreadable)["certificate"]
    assert (planned["subject"], planned["expire_time"]) == (None, UNKNOWN)
    assert cloud.change(MODULE, **unreadable)["certificate"]["subject"] is None


def test_a_spec_is_refused_before_its_first_write(cloud, sim):
    cloud.run(MODULE, name="c", **LEAF.options)
    for options, start in (
        (
            {"certificate": OTHER.pem, "private_key": LEAF.key()},
            "certificates[1].private_key: The key belongs to another",
        ),
        (
            {"certificate": OTHER.pem, "private_key": OTHER.key("pkcs1", b"x")},
            "certificates[1].private_key: The key is encr",
        ),
        (EXPIRED.options, "certificates[1].certificate: The certificate for 'shop.example.com' expired"),
    ):
        spec = {
            "loadbalancer": {"name": "demo", "description": "new"},
            "certificates": [{"name": "first", **OTHER.options}, {"name": "c", **options}],
        }
        assert cloud.refused("elb_service", spec=spec).startswith(start)


def test_a_spec_shows_the_same(cloud):
    for check in (True, False):
        result = cloud.run("elb_service", check=check, spec=spec_of(**LEAF.options))
        assert facts(result["certificates"][0]) == facts(result["diff"][0]["after"]) == FACTS


def test_an_expired_authority_is_exported_and_comes_back_by_an_undo(cloud, sim):
    cloud.run(MODULE, name="c", type="client", certificate=OLD_ROOT.pem)
    cloud.run("elb_listener", name="https", client_ca_tls_container_ref="c")
    exported = cloud.run("elb_service_info", loadbalancer="demo")["service"]
    assert "'Old' expired" in cloud.unchanged("elb_service", spec=exported)["warnings"][0]
    undo = cloud.run("elb_service", spec=spec_of(certificate=ROOT.pem))["undo"]
    assert "valid until" in cloud.refused("elb_service", spec=exported)
    assert "'Old' expired" in cloud.change("elb_service", spec=undo)["warnings"][0]
    assert sim.one("certificate", "c")["certificate"].strip() == OLD_ROOT.pem.strip()


@pytest.mark.in_process_only
def test_an_approval_does_not_depend_on_the_clock(cloud, monkeypatch):
    spec = spec_of(**LEAF.options)
    planned = cloud.run("elb_service", check=True, spec=spec)
    monkeypatch.setattr(certificate_review, "now", lambda: TODAY + timedelta(90))
    applied = cloud.run("elb_service", spec=spec, approved_plan=planned["plan"])
    assert (applied["changed"], "warnings" in planned, "expires" in applied["warnings"][0]) == (True, False, True)


@pytest.mark.in_process_only
@pytest.mark.parametrize("form", ["pkcs1", "pkcs8"])
def test_an_rsa_key_that_fits_is_never_loaded(cloud, monkeypatch, form):
    loads = []
    monkeypatch.setattr(serialization, "load_der_private_key", lambda *given, **_options: loads.append(given))
    cloud.change(MODULE, name="c", certificate=LEAVES["rsa"].pem, private_key=LEAVES["rsa"].key(form))
    assert loads == []


@pytest.mark.in_process_only
def test_without_cryptography(cloud, request):
    locked = [LEAF.key(form, b"x") for form in ("pkcs1", "pkcs8")]
    options = LEAF.options
    shape = cloud.run(MODULE, name="read", **options)["certificate"].keys()
    request.getfixturevalue("without_cryptography")
    for key in locked:
        assert "is encrypted" in cloud.refused(MODULE, name="c", **{**options, "private_key": key})
    created = cloud.change(MODULE, name="c", **options)["certificate"]
    assert (created.keys(), created["subject"]) == (shape, None)
    assert cloud.run("elb_certificate_info", name="c")["certificates"] == [created]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "options", "imports"),
    [
        ("elb_pool", {"name": "p", "loadbalancer": "demo", "protocol": "HTTP"}, False),
        ("elb_listener", {"name": "https", "default_tls_container_ref": "c"}, False),
        ("elb_listener_info", {}, False),
        (
            "elb_service",
            {"spec": {"loadbalancer": "demo", "listeners": [{"name": "https", "default_tls_container_ref": "c"}]}},
            False,
        ),
        ("elb_certificate_info", {"name": "nothing"}, False),
        (MODULE, {"name": "c"}, True),
    ],
)
def test_only_a_certificate_to_read_costs_the_import(cloud, tmp_path, module, options, imports):
    cloud.run(MODULE, name="c", **LEAF.options)
    python, log = tmp_path / "python", tmp_path / "imports"
    python.write_text(f'#!/bin/sh\nexec "{sys.executable}" -X importtime "$@" 2>"{log}"\n')
    python.chmod(0o700)
    result = run_module_process(python, module, {**cloud.connection, **options})
    assert not result.get("failed"), result
    assert ("cryptography" in log.read_text()) == imports


@pytest.mark.slow
def test_an_expiry_is_no_drift(cloud, sim, tmp_path):
    spec = spec_of(**EXPIRED.options)
    cloud.run("elb_service", spec=spec)
    (tmp_path / "spec.yml").write_text(yaml.safe_dump({"elb_service_spec": spec, "elb_drift_fail": True}))
    run = run_playbook(tmp_path, "elbkit.cloud.drift", "-e", "@spec.yml", environment=key_environment(sim.info))
    assert "expired at" in run.output
    assert run.stats["elb_drift_status"] == "none"


def test_a_listener_does_not_move_from_a_valid_one_to_an_expired_one(cloud, sim):
    listeners = [{"name": "https", "default_tls_container_ref": "new"}]
    spec = {"loadbalancer": "demo", "certificates": [{"name": "new", **EXPIRED.options}], "listeners": listeners}
    assert "It would replace a certificate that is valid until" in cloud.refused("elb_service", spec=spec)
    sim.force("certificate", sim.one("certificate", "demo")["id"], expire_time=day(-1))
    spec["certificates"] = [{"name": "new", **LEAF.options}]
    undo = cloud.change("elb_service", spec=spec)["undo"]
    assert "expired at" in cloud.refused("elb_listener", name="https", default_tls_container_ref="demo")
    cloud.change("elb_service", spec=undo)
