"""PEM text as tools write it, and as it arrives after templates, editors and copying."""

from __future__ import annotations

import base64
import ssl
import textwrap

import pytest

from tests.support.certificates import issue
from tests.support.runs import run_dry_and_real

MODULE = "elb_certificate"
ROOT = issue("Root", is_authority=True, ends=900)
LEAF = issue(issuer=ROOT)
RSA = issue(algorithm="rsa")
CHAIN, KEY = LEAF.pem + ROOT.pem, LEAF.key("pkcs1")
JOINED = LEAF.pem.strip() + ROOT.pem.strip()
BOM = "\ufeff"
# These three are modelled on the output of OpenSSL 3: pkcs12, x509 -text, and ecparam -genkey.
BAG = "Bag Attributes\n    friendlyName: shop\n    localKeyID: C6 C0 B0 F1 \nsubject=CN = shop\nissuer=CN = Root\n"
DUMP = "Certificate:\n    Data:\n        Version: 3 (0x2)\n    Signature Value:\n"
EC_PARAMETERS = "-----BEGIN EC PARAMETERS-----\nBggqhkjOPQMBBw==\n-----END EC PARAMETERS-----\n"


def before_each_block(text):
    return lambda pem: pem.replace("-----BEGIN", f"{text}-----BEGIN")


def in_one_row(pem):
    return "".join(f"\n{line}\n" if line.startswith("-") else line for line in pem.splitlines()).replace("\n\n", "\n")


SPELLINGS = {
    "joined by lookups": lambda pem: pem.replace("-----\n-----", "-" * 10).strip(),
    "folded by YAML": lambda pem: pem.replace("\n", " "),
    "no line breaks": lambda pem: pem.replace("\n", ""),
    "escaped line breaks": lambda pem: pem.replace("\n", "\\r\\n"),
    "broken labels": lambda pem: pem.replace(" ", "\n"),
    "indented": lambda pem: textwrap.indent(pem, "    "),
    "carriage returns": lambda pem: pem.replace("\n", "\r"),
    "one long row": in_one_row,
    "Windows files": lambda pem: before_each_block(BOM)(pem).replace("\n", "\r\n"),
    "bag attributes": before_each_block(BAG),
    "a name in Latin-1": before_each_block("friendlyName: M\udcfcller\n"),
    "a dump longer than the API allows": before_each_block(DUMP + "        30:45:02:20:5f:\n" * 1500),
    "EC parameters": lambda pem: EC_PARAMETERS + pem,
}


@pytest.fixture(params=["with cryptography", pytest.param("without", marks=pytest.mark.in_process_only)])
def either_way(request):
    if request.param == "without":
        request.getfixturevalue("without_cryptography")


def both_ways(**options):
    """Return the same certificate as a task and as a spec."""
    spec = {"loadbalancer": "demo", "certificates": [{"name": "in-spec", **options}]}
    return [(MODULE, {"name": "alone", **options}), ("elb_service", {"spec": spec})]


def stored(sim, name):
    record = sim.one("certificate", name)
    return record["certificate"], record["private_key"]


def without_row(pem, index):
    rows = pem.splitlines()
    del rows[index]
    return "\n".join(rows)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_only_the_blocks_are_sent_in_rows_of_64(cloud, sim, spelling):
    respell = SPELLINGS[spelling]
    for module, options in both_ways(certificate=respell(CHAIN), private_key=respell(KEY)):
        assert "warnings" not in cloud.change(module, **options)
    assert stored(sim, "alone") == stored(sim, "in-spec") == (CHAIN.strip(), KEY.strip())


def test_openssl_reads_what_is_sent_and_not_what_was_given(cloud, sim, tmp_path):
    def load(certificate, key):
        (tmp_path / "both.pem").write_text(f"{certificate}\n{key}\n")
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(tmp_path / "both.pem")

    with pytest.raises(ssl.SSLError):
        load(JOINED, KEY)
    cloud.run(MODULE, name="c", certificate=JOINED, private_key=CHAIN + KEY)
    load(*stored(sim, "c"))
    assert stored(sim, "c")[1] == KEY.strip()


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(
    "text",
    [JOINED, CHAIN.replace("\n", " "), LEAF.pem + BOM + ROOT.pem, CHAIN + ROOT.pem[:200]],
    ids=["joined", "folded", "BOM", "cut off"],
)
def test_malformed_stored_text_is_repaired(cloud, sim, text):
    for name, (module, options) in zip(
        ("alone", "in-spec"), both_ways(certificate=JOINED, private_key=KEY), strict=True
    ):
        sim.force("certificate", sim.seed("certificate", name=name, **LEAF.options)["id"], certificate=text)
        result = cloud.change(module, **options)
        assert [change["fields"] for change in result["changes"]] == [["certificate", "private_key"]]
        assert "(malformed PEM)" in repr(result["diff"])
        assert "warnings" not in result
        assert stored(sim, name) == (CHAIN.strip(), KEY.strip())


def test_a_dry_run_repairs_only_once(cloud, sim, tmp_path):
    sim.force("certificate", sim.seed("certificate", name="c", **LEAF.options)["id"], certificate=JOINED)
    task = (MODULE, {"name": "c", "certificate": CHAIN, "private_key": KEY})
    assert [result["changed"] for result in run_dry_and_real(cloud, tmp_path, task, task)] == [True, False]


@pytest.mark.parametrize("text", [BAG + CHAIN, CHAIN.replace("\n", "\r\n"), in_one_row(CHAIN)], ids=range(3))
def test_stored_text_that_openssl_reads_is_left_alone(cloud, sim, text):
    sim.seed("certificate", name="c", certificate=text, private_key=KEY)
    assert "warnings" not in cloud.unchanged(MODULE, name="c", certificate=CHAIN, private_key=KEY)


@pytest.mark.parametrize(
    "options", [{}, {"certificate": CHAIN}, {"certificate": CHAIN, "private_key": RSA.key()}], ids=range(3)
)
def test_a_task_that_cannot_repair_says_how_to(cloud, sim, options):
    sim.force("certificate", sim.seed("certificate", name="c", **LEAF.options)["id"], certificate=JOINED)
    warning = cloud.unchanged(MODULE, name="c", **options)["warnings"][-1]
    assert warning.endswith("cannot read. To repair it, give the whole certificate together with its private_key.")


@pytest.mark.parametrize("text", [JOINED, CHAIN + ROOT.pem[:200]], ids=["joined", "cut off"])
def test_an_export_of_a_malformed_authority_applies_and_an_edit_repairs_it(cloud, sim, text):
    authority = sim.seed("certificate", name="ca", type="client", certificate=CHAIN)["id"]
    sim.force("certificate", authority, certificate=text)
    sim.change("listener", sim.one("listener", "https")["id"], client_ca_tls_container_ref=authority)
    spec = cloud.run("elb_service_info", loadbalancer="demo")["service"]
    assert "malformed PEM" in cloud.unchanged("elb_service", spec=spec)["warnings"][0]
    next(entry for entry in spec["certificates"] if entry["name"] == "ca")["certificate"] = CHAIN
    cloud.change("elb_service", spec=spec)
    assert stored(sim, "ca")[0] == CHAIN.strip()


BAD_TEXTS = [
    ("certificate", CHAIN[:-100], "Certificate 2 of 2 is cut off: its END line is missing"),
    ("certificate", CHAIN[:-4], "Certificate 2 of 2 is cut off: its END line is missing"),
    ("certificate", LEAF.pem + "-----BEGIN CERT", "Certificate 2 of 2 is cut off"),
    ("certificate", LEAF.pem[:300] + ROOT.pem, "Certificate 1 of 2 is cut off: its END line is missing"),
    ("certificate", CHAIN[100:], "Certificate 1 of 2 is cut off: its BEGIN line is missing"),
    ("certificate", without_row(CHAIN, 3), "Certificate 1 of 2 is cut off: some of the lines"),
    ("certificate", CHAIN[:100] + "..." + CHAIN[100:], "Certificate 1 of 2 is damaged"),
    ("certificate", "files/shop.crt", "not a file name. To read a file, use the lookup ansible.builtin.file"),
    ("certificate", LEAF.pem.replace("CERTIFICATE", "CERTIFICATE REQUEST"), "contains a CERTIFICATE REQUEST block"),
    ("certificate", LEAF.pem + ROOT.pem.replace("CERTIFICATE", "PKCS7"), "openssl pkcs7 -print_certs"),
    ("certificate", CHAIN + KEY[:100], "contains a private key"),
    ("certificate", base64.b64encode(CHAIN.encode()).decode(), "b64decode"),
    ("certificate", CHAIN.encode("utf-16-le").decode(), "UTF-16"),
    ("private_key", KEY[:-40], "The key is cut off: its END line is missing"),
    ("private_key", KEY[40:], "The key is cut off: its BEGIN line is missing"),
    ("private_key", without_row(KEY, 2), "The key is cut off: some of the lines"),
    ("private_key", without_row(RSA.key(), 9), "The key is cut off: some of the lines"),
    ("private_key", "/etc/ssl/private/shop.key", "not a file name"),
    ("private_key", "\n".join(KEY.splitlines()[1:-1]), "has no complete BEGIN line"),
    ("private_key", LEAF.pem, "contains a CERTIFICATE block"),
    ("private_key", KEY.replace("EC PRIVATE", "OPENSSH PRIVATE"), "is an SSH key"),
    ("private_key", "$ANSIBLE_VAULT;1.1;AES256\n3132", "still encrypted by Ansible Vault"),
]


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(("option", "text", "cause"), BAD_TEXTS, ids=range(len(BAD_TEXTS)))
def test_bad_text_is_refused_with_its_cause_and_never_quoted(cloud, sim, option, text, cause):
    for module, options in both_ways(**{"certificate": CHAIN, "private_key": KEY, option: text}):
        message = cloud.refused(module, **options)
        assert message.removeprefix("certificates[0].").startswith(f"{option}: ")
        assert cause in message
        assert not any(row[:12] in message for row in text.splitlines() if not row.startswith("-"))
    assert sim.requests == []


@pytest.mark.parametrize(
    ("domain", "names"),
    [
        ("a.example", ["one", "two"]),
        ("B.example", ["two"]),
        ("b.example, a.example", ["two"]),
        ("example", []),
        ("a.example,c.example", []),
        ("", ["demo"]),
    ],
)
def test_a_certificate_is_found_by_any_of_its_domains(cloud, sim, domain, names):
    sim.seed("certificate", name="one", domain="a.example", **LEAF.options)
    sim.seed("certificate", name="two", domain="a.example,b.example", **LEAF.options)
    assert [item["name"] for item in cloud.run("elb_certificate_info", domain=domain)["certificates"]] == names
