"""Every option of a module, at any depth, and values that most of them do not take."""

from __future__ import annotations

import itertools
import re

from tests.support.cloud import MODULES

WRONG_VALUES = [
    *(None, True, False, 0, -1, 10**30, 1.5, float("nan"), float("inf")),
    *("", " ", "text", "a=b", "a=b, c", "{", "{1}", '{"a": 1}', "1e999999999", "x" * 5000, "\0", "\ud800", "é/../?&"),
    *([], [None], [True], ["text"], [[]], [{}], [{"a": 1}], {}, {"a": 1}, {"a": {"b": []}}),
]
BARE_ERROR = re.compile(
    r"Unexpected|Traceback|<class|NoneType|not iterable|has no attribute|invalid literal|could not parse"
    r"|cannot be converted|unable to (?:convert|evaluate)|Unsupported parameters|codec can't"
)
# A wrong value here would name another host.
HOSTS = ("endpoint", "iam_endpoint", "vpc_endpoint", "ecs_endpoint")
REQUEST = {name: {"type": "raw"} for name in ("host", "path", "method", "headers", "query", "source_ip")}
FREE_FORM = {
    "insert_headers": {"X-Forwarded-Host": {"type": "bool"}, "X-Forwarded-Tls-Sni-alias": {"type": "str"}},
    "request": REQUEST,
}
TEXT = {"type": "str"}
# These take several shapes, so their specs say only "raw". Here is each shape that has parts.
SPREAD = {
    "tags": [
        {"type": "list", "options": dict.fromkeys(("key", "value", "state"), TEXT)},
        {"type": "dict", "options": {"team": TEXT}},
    ],
    "ip_list": [{"type": "list", "options": dict.fromkeys(("ip", "description"), TEXT)}],
    "ipgroup": [{"type": "list"}],
}


def own_options(module):
    options = MODULES[module].options
    if module != "elb_service":
        return options
    table = {name: option for name, option in MODULES["elb_l7policies"].options.items() if name != "listener"}
    parts = {
        "loadbalancer": {"type": "dict", "options": MODULES["elb_loadbalancer"].options},
        "ipgroups": {"type": "list", "options": MODULES["elb_ipgroup"].options},
        "security_policies": {"type": "list", "options": MODULES["elb_security_policy"].options},
        "pools": {"type": "list", "options": MODULES["elb_pool"].options},
        "listeners": {"type": "list", "options": {**MODULES["elb_listener"].options, **table}},
    }
    return {"spec": {"type": "dict", "options": {**options["spec"]["options"], **parts}}}


def option_paths(module):
    """Return each path as a tuple of keys, with 0 for an item of a list. One module stands for the connection."""
    options = MODULES[module].argument_spec if module == "elb_pool" else own_options(module)
    return [path for path in _paths(options, ()) if path[0] not in HOSTS]


def _paths(options, above):
    for name, option in options.items():
        path = (*above, name)
        yield path
        for shape in SPREAD.get(name, [option]) if option["type"] == "raw" else [option]:
            inner = (*path, 0) if shape["type"] == "list" else path
            yield from [inner] if inner != path else []
            yield from _paths(shape.get("options") or FREE_FORM.get(name, {}), inner)


def put(arguments, path, value):
    """Set a value, making what lies on the way."""
    holder = arguments
    for key, below in itertools.pairwise(path):
        if not (holder[key] if key == 0 else holder.get(key)):
            # A tag is refused for a missing key before its other parts are looked at.
            first = {"key": "team"} if path[-3:-1] == ("tags", 0) and key == 0 else {}
            holder[key] = [None] if below == 0 else first
        holder = holder[key]
    holder[path[-1]] = value
    return arguments
