"""The filter ``elb_diagram``. The escapes that are expected here were read back with Mermaid itself."""

from __future__ import annotations

import copy
import re

import pytest
from ansible.errors import AnsibleFilterError
from ansible_collections.elbkit.cloud.plugins.filter.elb_diagram import FilterModule

from tests.collection_tree import CHECKOUT
from tests.support.certificates import key_pair
from tests.support.diagrams import AWKWARD_NAMES, arrows, named_everywhere, read_chart
from tests.support.large_service import large_spec
from tests.support.playbooks import blocks
from tests.support.policies import host, prefix, to_pool

elb_diagram = FilterModule().filters()["elb_diagram"]
ID_1, ID_2 = "1" * 32, "2" * 32
WIDE, NARROW = to_pool("wide", prefix("/a")), to_pool("narrow", prefix("/a/b"))
REDIRECT = {"name": "up", "redirect_listener": "https"}


def table(*policies, loadbalancer="lb", pools=(), **listener):
    listeners = [{"name": "l", "policies": list(policies), **listener}]
    return {"loadbalancer": loadbalancer, "pools": list(pools), "listeners": listeners}


def members(count, **options):
    return [{"address": f"10.0.{n // 250}.{n % 250 + 1}", "protocol_port": 80, **options} for n in range(count)]


def labels(spec):
    return list(read_chart(elb_diagram(spec))[0].values())


def test_the_manual_shows_what_the_filter_gives():
    page = CHECKOUT / "docs" / "diagram.md"
    spec = blocks(page)[0]["elb_service_spec"]
    untouched = copy.deepcopy(spec)
    assert f"```mermaid\n{elb_diagram(spec)}```" in page.read_text()
    assert spec == untouched
    assert elb_diagram({"changed": False, "service": spec}) == elb_diagram(spec)


@pytest.mark.parametrize(
    ("spec", "order"),
    [
        (table(WIDE, NARROW, enhance_l7policy_enable=True), "1 wide, 2 narrow"),
        (table(WIDE, {**NARROW, "priority": 7}), "1 wide, 2 narrow"),
        (table(WIDE, to_pool("get", {"type": "method", "value": "get"})), "1 wide, 2 get"),
        (table({"name": "b"}, {"name": "a"}, enhance_l7policy_enable="yes"), "1 b, 2 a"),
        (table(WIDE, NARROW, enhance_l7policy_enable=False), "1 narrow, 2 wide"),
        (table(WIDE, NARROW, loadbalancer={"name": "lb", "guaranteed": False}), "1 narrow, 2 wide"),
        (table(WIDE, to_pool("site", host("a.example")), enhance_l7policy_enable=False), "1 site, 2 wide"),
        (table(NARROW, WIDE), "1 narrow, 2 wide"),
        (table(WIDE, NARROW), "? wide, ? narrow"),
        (table({"name": "old"}), "1 old"),
        (table(WIDE, {"name": "old"}, enhance_l7policy_enable=False), "? wide, ? old"),
        (table(to_pool("any", {"type": "PATH", "value": "/b"}), WIDE), "? any, ? wide"),
        (table(to_pool("any", {"type": "PATH", "value": "/b"}, host("a.example")), WIDE), "1 any, 2 wide"),
        (table(WIDE, REDIRECT, enhance_l7policy_enable=True), "1 up, 2 wide"),
        (table(WIDE, NARROW, REDIRECT), "1 up, ? wide, ? narrow"),
        (table({**WIDE, "state": "Absent"}, NARROW), "1 narrow"),
    ],
)
def test_the_order_is_claimed_only_where_the_spec_determines_it(spec, order):
    found = [(text, to.split("|")[0]) for source, text, to in arrows(elb_diagram(spec)) if source == "listener l"]
    assert ", ".join(f"{text} {title.removeprefix('policy ')}" for text, title in found) == order


def test_every_action_in_peoples_spellings():
    split = [{"pool_id": ID_1, "weight": "3"}, {"pool": "b", "weight": 0}, {"pool": "c"}]
    extend = {"rewrite_url_enable": True, "traffic_mirror_config": {"target_ids": ["b"]}}
    url = {"status_code": 301, "protocol": "https", "port": 443, "query": "a=b"}
    spec = table(
        {"name": "one", "action": "redirect_to_pool", "redirect_pool_id": "a", "redirect_pools_extend_config": extend},
        {"name": "split", "redirect_pool": "outweighed", "redirect_pools_config": split, "priority": "5", "rules": []},
        {"name": "url", "action": "Redirect_To_Url", "redirect_url_config": url, "rules": [prefix("/u")]},
        {"name": "page", "fixed_response_config": {"status_code": "503", "content_type": "TEXT/HTML"}},
        {"name": "up", "action": "redirect_to_listener", "redirect_listener_id": "https"},
        pools=[{"id": ID_1, "name": "a"}],
        protocol="http",
        protocol_port="80",
        default_pool_id="d",
    )
    listener, unlisted = "listener l|HTTP port 80", "|(not in the spec)"
    one, weighted = "policy one|(rules not in the spec)|rewrites the URL", "policy split|priority 5|no rules"
    assert arrows(elb_diagram(spec)) == [
        ("load balancer lb", "", listener),
        (listener, "1", "policy up|every request"),
        ("load balancer lb", "", f"listener https{unlisted}"),
        ("policy up|every request", "redirect", f"listener https{unlisted}"),
        (listener, "2", one),
        (one, "", "pool a"),
        (one, "dotted mirror", f"pool b{unlisted}"),
        (listener, "3", weighted),
        (weighted, "weight 3", "pool a"),
        (weighted, "dotted weight 0", f"pool b{unlisted}"),
        (weighted, "", f"pool c{unlisted}"),
        (listener, "4", "policy url|path starts with /u"),
        ("policy url|path starts with /u", "", "redirect 301|https://${host}:443${path}?a=b"),
        (listener, "5", "policy page|(rules not in the spec)"),
        ("policy page|(rules not in the spec)", "", "fixed response 503|text/html"),
        (listener, "default", f"pool d{unlisted}"),
    ]
    assert labels(spec).count(f"pool b{unlisted}") == 1


def test_rules_in_short():
    rules = [
        {"type": "method", "conditions": [{"value": value} for value in ("get", "put", "post", "head", "patch")]},
        {"type": "path", "compare_type": "regex", "value": "/a.*"},
        {"type": "source_ip", "value": "10.0.0.1"},
        {"type": "header", "key": "X-Env", "value": "beta"},
        {"type": "query_string", "key": "token", "value": "hunter2"},
        {"type": "cookie", "key": "c", "value": "hunter2"},
    ]
    assert labels(table(to_pool("p", *rules)))[2].split("|")[1:] == [
        "method is GET or PUT or POST or 2 more",
        "and path matches /a.*",
        "and source is 10.0.0.1/32",
        "and header X-Env is beta",
        "and query token is ***",
        "and cookie c is ***",
    ]


def test_pools_of_the_same_name_stay_apart_and_what_is_absent_is_left_out():
    spec = {
        "loadbalancer": {"id": ID_1, "vip_address": "10.0.0.9"},
        "pools": [
            {"id": ID_1, "name": "same"},
            {"id": ID_2, "name": "same", "listener": "other"},
            {"protocol": "tcp"},
            {"protocol": "tcp"},
            {"name": "gone", "state": "absent", "members": members(1)},
            {"id": "spared", "state": "ignored"},
        ],
        "listeners": [
            {"protocol": "tcp", "port_ranges": [{"start_port": 1, "end_port": 9}], "default_pool": ID_1},
            {"name": "gone", "state": "ABSENT", "policies": [WIDE]},
        ],
    }
    assert [arrow for arrow in arrows(elb_diagram(spec)) if arrow[1]] == [
        ("listener|TCP port 1-9", "default", f"pool same|id {ID_1}"),
        ("listener other|(not in the spec)", "default", f"pool same|id {ID_2}"),
    ]
    assert labels(spec)[0] == f"load balancer|id {ID_1}|10.0.0.9"
    assert labels(spec)[5:] == ["pool|TCP"] * 2


def test_a_big_pool_shows_first_what_gets_no_traffic():
    pool = {"name": "a", "members": members(2000, weight=2)}
    pool["members"][-3:] = [
        {"server_id": "vm", "protocol_port": 80, "weight": 9},
        {"address": "2001:DB8::1", "protocol_port": 80, "weight": 0, "name": "drained"},
        {"address": "10.9.9.9", "protocol_port": 80, "admin_state_up": False},
    ]
    found = [arrow[1:] for arrow in arrows(elb_diagram({"format_version": 1, "loadbalancer": "lb", "pools": [pool]}))]
    assert found[:3] == [
        ("dotted weight 0", "member drained|[2001:db8::1]:80"),
        ("dotted", "member|10.9.9.9:80|disabled"),
        ("weight 2", "member|10.0.0.1:80"),
    ]
    assert found[10:] == [("", "1990 more members|1990 with weight 2 to 9")]


@pytest.mark.parametrize(
    ("spec", "label"),
    [
        (large_spec(20), "member|192.168.1.5:8080"),
        (large_spec(60), "2 more members"),
        (large_spec(100), "pool app0|HTTP|5 members"),
        (table(*(to_pool(f"p{n}") for n in range(600)), enhance_l7policy_enable=True), "500 more policies"),
        (table(*(to_pool(f"{n}" + "😀" * 200, prefix(f"/{n}")) for n in range(120))), "70 more policies"),
    ],
)
def test_detail_gives_way_to_mermaids_limits(spec, label):
    text = elb_diagram(spec)
    nodes, edges = read_chart(text)
    assert label in nodes.values()
    assert len(edges) <= 500
    assert len(text.encode("utf-16-le")) <= 2 * 50000


def test_what_cannot_fit_says_so():
    text = elb_diagram({"loadbalancer": "lb", "listeners": [{"name": f"l{n}"} for n in range(501)]})
    assert text.count("-->") == 501
    assert "raise maxEdges" in text.splitlines()[-1]


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ('"]; end', "pool #34;]; end"),
        ("<b>&lt;#35;", "pool #60;b#62;#38;lt;#35;35;"),
        ("%%{init: {}}%%", "pool #37;#37;#123;init: #123;#125;#125;#37;#37;"),
        ("$$x$$", "pool $#8288;$x$#8288;$"),
        ("fa:fa-car", "pool fa:#8288;fa-car"),
        ("direction TB", "pool #100;irection TB"),
        ("style a:#", "pool #115;tyle a:#35;"),
        ("classDef a:#", "pool #99;lassDef a:#35;"),
        ("ﬂ°lt¶ß", "pool ﬂ#8288;°lt¶#8288;ß"),
        ("`a` **b**", "<div>pool #96;a#96; **b**</div>"),
        ("a\n\u202e", "<div>pool a\\#8288;n\\u202e</div>"),
        ("维护 😀 a_b", "pool 维护 😀 a_b"),
    ],
)
def test_escapes(name, written):
    assert elb_diagram({"loadbalancer": "lb", "pools": [{"name": name}]}).splitlines()[2] == f'  pool1("{written}")'


@pytest.mark.parametrize("name", AWKWARD_NAMES, ids=ascii)
def test_no_name_changes_the_drawing(name):
    text = elb_diagram(named_everywhere(name))
    (nodes, edges), (usual_nodes, usual_edges) = read_chart(text), read_chart(elb_diagram(named_everywhere("NAME")))
    assert (nodes.keys(), edges) == (usual_nodes.keys(), usual_edges)
    assert not re.search(r"[{}`]|%%|\$\$|:fa-|#jinja2", text)
    if name.isprintable():
        assert nodes == {node: label.replace("NAME", name) for node, label in usual_nodes.items()}


def test_no_key_or_certificate_gets_out():
    pair = key_pair()
    stray = pair["private_key"][:200]
    page = {"name": stray, "fixed_response_config": {"status_code": 200, "message_body": pair["certificate"][:900]}}
    spec = {**table(page), "certificates": [{"name": "c", **pair}]}
    assert labels(spec)[2:] == ["policy ***|(rules not in the spec)", "fixed response 200"]
    with pytest.raises(AnsibleFilterError, match="protocol: The value must be") as raised:
        elb_diagram(table(protocol=stray))
    assert stray.splitlines()[1] not in str(raised.value)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("shop", "input: The value must be a service spec, not text. A spec is a mapping with the key loadbalancer"),
        (None, "not null"),
        ([], "not a list"),
        ({}, "loadbalancer: This option is required"),
        ({"loadbalancer": []}, "loadbalancer: The value must be a name"),
        ({"loadbalancer": "lb", "pool": []}, "pool: This is not an option. Did you mean 'pools'?"),
        ({"loadbalancer": "lb", "format_version": 99}, "format_version: This release reads"),
        ({"loadbalancer": "lb", "pools": [None]}, "pools[0]: The value must be a mapping"),
        (table({"name": "p", "action": "drop"}), "listeners[0].policies[0].action: The value must be"),
        (table({**WIDE, "priority": 9}, {**NARROW, "priority": 3}), "policies[1].priority: The value must be above 9"),
        (table(WIDE, pools=[{"name": "a", "state": "absent"}]), "refers to the pool 'a', which is removed by pools[0]"),
        (table(WIDE, pools=[{"name": "a", "id": ID_1}, {"name": "a", "id": ID_2}]), "matches pools[0] and pools[1]"),
    ],
)
def test_clear_errors(spec, message):
    with pytest.raises(AnsibleFilterError, match=f"elb_diagram: .*{re.escape(message)}"):
        elb_diagram(spec)
