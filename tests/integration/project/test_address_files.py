"""The option ip_list as the text of a file, and its limit."""

from __future__ import annotations

import pytest

from tests.support.certificates import key_pair

FILE = (
    "\ufeff# Offices | and more\r\n"
    "192.0.2.1\r\n"
    "\r\n"
    "  198.51.100.0/24\t# Berlin, second floor\r\n"
    "203.0.113.7 | VPN, rack #4\r\n"
    "\ufeff2001:DB8::1|Büro\r"
    "192.0.2.2, 192.0.2.1/32,\n"
)
ENTRIES = {
    "192.0.2.1": "",
    "192.0.2.2": "",
    "198.51.100.0/24": "",
    "203.0.113.7": "VPN, rack #4",
    "2001:db8::1": "Büro",
}


def addresses(count):
    return [f"10.{number >> 16}.{number >> 8 & 255}.{number & 255}" for number in range(count)]


@pytest.fixture(params=["task", "spec"])
def task(request):
    """Return a function from an ip_list to a module and its options."""

    def as_task(ip_list):
        group = {"name": "g", "ip_list": ip_list}
        if request.param == "task":
            return "elb_ipgroup", group
        return "elb_service", {"spec": {"loadbalancer": "demo", "ipgroups": [group]}}

    return as_task


def held(sim):
    return {entry["ip"]: entry["description"] for entry in sim.one("ipgroup", "g")["ip_list"]}


def test_the_text_of_a_file_is_read_line_by_line(cloud, sim, task):
    module, options = task(FILE)
    cloud.change(module, **options)
    assert held(sim) == ENTRIES
    cloud.unchanged("elb_ipgroup", name="g", ip_list=",".join(ENTRIES))
    cloud.change("elb_ipgroup", name="g", ip_list="203.0.113.7 |\n2001:db8::1")
    assert held(sim) == {"203.0.113.7": "", "2001:db8::1": "Büro"}


@pytest.mark.parametrize(
    ("text", "start", "end"),
    [
        (FILE + "192.0.2.256 | typo", "There is an error in line 8. The value must be an address", "not '192.0.2.256'"),
        (
            "192.0.2.1\n10.0.0.0 255.0.0.0",
            "There is an error in line 2. The value must be an address",
            "not '10.0.0.0 255.0.0.0'",
        ),
        ("192.0.2.1\n\n| no address", "There is an error in line 3. The value must be an address", "not ''"),
        ("192.0.2.1 | " + "d" * 256, "The description in line 1 must have at most 255", "not 256"),
        ("192.0.2.1 | B\udcfcro", "The description in line 1 is not UTF-8", "as UTF-8"),
        ("192.0.2.1\n".encode("utf-16-le").decode(), "The value is binary or UTF-16", "as UTF-8"),
        ("# nobody yet\n\n", "The text has no address", "set this option to []"),
        ("", "The text has no address", "set this option to []"),
        (key_pair()["private_key"], "The text contains a private key", "not addresses"),
        ("bad\n" * 5000, "There is an error in line 1. The value must be an address", "There are 4980 more errors"),
    ],
    ids=range(10),
)
def test_a_bad_entry_is_named_with_its_line(cloud, task, text, start, end):
    module, options = task(text)
    message = cloud.refused(module, **options).removeprefix("ipgroups[0].")
    assert message.startswith(f"ip_list: {start}")
    assert message.endswith(f"{end}.")
    assert "Berlin" not in message


@pytest.mark.parametrize("shape", [list, "\n".join], ids=["list", "text"])
@pytest.mark.parametrize("count", [301, 100_000])
def test_too_many_entries_are_refused_without_a_request(cloud, sim, task, shape, count):
    module, options = task(shape(addresses(count)))
    assert cloud.refused(module, **options).endswith(
        f"ip_list: An IP address group can have at most 300 entries, not {count}."
    )
    assert sim.requests == []


def test_duplicates_do_not_count_towards_the_limit(cloud, sim):
    cloud.change("elb_ipgroup", name="g", ip_list=[*addresses(300), "10.0.0.1/32"])
    assert len(held(sim)) == 300


def test_a_group_under_a_higher_quota_is_exported_and_can_be_restored(cloud, sim):
    sim.set_quota("ipgroup_max_length", 400)
    group = sim.seed("ipgroup", name="g", ip_list=[])["id"]
    sim.change("listener", sim.one("listener", "http")["id"], ipgroup={"ipgroup_id": group})
    sim.force("ipgroup", group, ip_list=[{"ip": address, "description": ""} for address in addresses(400)])
    export = cloud.run("elb_service_info", loadbalancer="demo")["service"]
    cloud.unchanged("elb_service", spec=export)
    smaller = {"loadbalancer": "demo", "ipgroups": [{"name": "g", "ip_list": addresses(1)}]}
    undo = cloud.run("elb_service", spec=smaller)["undo"]
    # Only a dry run, because the simulator stores no more than the documented 300.
    for spec in (export, undo):
        assert cloud.run("elb_service", check=True, spec=spec)["changed"]
    export["ipgroups"][0]["ip_list"] = addresses(401)
    assert "the limit is 400" in cloud.refused("elb_service", spec=export)
