import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import InvalidInput
from ansible_collections.elbkit.cloud.plugins.module_utils._routing.request import Request, parse_request


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ({}, Request()),
        (dict.fromkeys(["host", "path", "method", "headers", "query", "source_ip"]), Request()),
        ({"host": "A.Example.com.:8443", "method": "post"}, Request(host="a.example.com", method="POST")),
        ({"host": "[::1]:80"}, Request(host="[::1]")),
        ({"headers": {"Host": "a.x", "Gone": None}}, Request(host="a.x", headers=(("host", "a.x"),))),
        ({"path": "/a?b=1&c#top", "query": "?d=%20"}, Request(path="/a", query=(("b", "1"), ("c", ""), ("d", "%20")))),
        ({"query": {"a": [1, "x"]}}, Request(query=(("a", "1"), ("a", "x")))),
    ],
)
def test_spellings(data, expected):
    assert parse_request(data) == expected


@pytest.mark.parametrize(
    ("data", "paths"),
    [
        ("/api", ["request"]),
        ({"url": "x", "path": "api", "source_ip": "10.0.0.0/8"}, ["request.url", "request.path", "request.source_ip"]),
        ({"host": "https://a.x", "method": "G T"}, ["request.host", "request.method"]),
        ({"host": "a.x", "headers": {"Host": "b.x"}}, ["request.host"]),
        ({"headers": ["a"], "query": 5, "source_ip": 5}, ["request.headers", "request.query", "request.source_ip"]),
        (
            {"headers": {"A": True, "B": "x\ny", "C D": "x"}},
            ["request.headers.A", "request.headers.B", "request.headers"],
        ),
        ({"path": "/" * 2049, "query": {"a": ["x"] * 101}}, ["request.path", "request.query"]),
    ],
)
def test_all_errors_are_reported(data, paths):
    with pytest.raises(InvalidInput) as raised:
        parse_request(data)
    assert [problem.path for problem in raised.value.problems] == paths


def test_the_readable_form_is_short_and_hides_credentials():
    headers = {"X-Env": "beta", "Authorization": "Bearer x"}
    request = parse_request({"host": "a.x", "path": "/p?a=1&token=x", "headers": headers, "source_ip": "::1"})
    assert str(request) == "GET a.x/p?a=1&token=*** [x-env: beta, authorization: ***] from ::1"
    assert len(str(parse_request({"path": "/" * 2000}))) < 130
