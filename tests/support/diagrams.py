"""Read back the small part of Mermaid that ``elb_diagram`` writes, and fail on anything else."""

from __future__ import annotations

import re

from tests.support.generated_state import AWKWARD_TEXTS

NODE = re.compile(r'  ([a-z]+\d+)[\[(>]+"([^"]+)"[\])]+')
EDGE = re.compile(r'  (\w+) (-->|-\.->)(?:\|"([^"]+)"\|)? (\w+)')
AWKWARD_NAMES = [
    *AWKWARD_TEXTS,
    *('"] --> x["', "a;b", "#35;", "#quot;", "&amp;", "%% x", '%%{init: {"theme": "dark"}}%%', "end", "a|b", "])"),
    *("<b>a</b>", "<br>", "</div>", "<img src='a'>", 'a="b"', "`a`", "```", "$$x^2$$", "$$$", "fa:fa-car", "\\"),
    *("**a** _b_ ~~c~~", "[a](b)", "1. a", "www.a.example", "a@b.example", "\\*", "a\n\n- b", "\\\\n", "ﬂ°lt¶ß"),
    *("direction TB", "style a fill:#f00;", "classDef a fill:#f00;", "click a b", "a:::b", "@{ shape: circle }"),
]


def named_everywhere(name):
    policy = {"name": name, "redirect_pool": name, "rules": [{"type": "PATH", "compare_type": "REGEX", "value": name}]}
    return {
        "format_version": 1,
        "loadbalancer": name,
        "pools": [{"name": name, "members": [{"name": name, "address": "10.0.0.1", "protocol_port": 80}]}],
        "listeners": [{"name": name, "policies": [policy]}],
    }


def read_chart(text):
    """Return the labels by node, with | between their lines, and the edges as (source, arrow, text, target)."""
    header, *lines = text.splitlines()
    assert header == "flowchart LR"
    nodes, edges = {}, []
    for line in lines:
        if node := NODE.fullmatch(line):
            assert node[1] not in nodes
            label = node[2].removeprefix("<div>").removesuffix("</div>").replace("<br>", "|").replace("#8288;", "")
            assert "<" not in label
            nodes[node[1]] = re.sub(r"#(\d+);", lambda entity: chr(int(entity[1])), label)
        else:
            edges.append(EDGE.fullmatch(line).groups(""))
    assert {node for edge in edges for node in (edge[0], edge[3])} <= nodes.keys()
    return nodes, edges


def arrows(text):
    """Return each edge as the label of its source, its own text, and the label of its target."""
    nodes, edges = read_chart(text)
    return [
        (nodes[source], f"{'dotted' if '.' in arrow else ''} {label}".strip(), nodes[target])
        for source, arrow, label, target in edges
    ]
