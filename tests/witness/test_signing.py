"""Our signatures against the documented vector and the vendor SDK's signer."""

from __future__ import annotations

import hashlib
from types import SimpleNamespace
from urllib.parse import quote

from ansible_collections.elbkit.cloud.plugins.module_utils._http.signing import (
    authorization,
    canonical_query,
    canonical_request,
)
from huaweicloudsdkcore.sdk_request import SdkRequest
from huaweicloudsdkcore.signer.signer import Signer
from hypothesis import given, settings
from hypothesis import strategies as st

HEADERS = {"Content-Type": "application/json", "Host": "service.region.example.com", "X-Sdk-Date": "20191115T033655Z"}
text = st.text(st.sampled_from(" &%+/?#=~._-aZ0维é"), max_size=6)


def test_the_documented_vector():
    query = canonical_query([("marker", "13551d6b-755d-4757-b956-536f674975c0"), ("limit", "2")])
    request = canonical_request("GET", "/v1/77b6a44cba5143ab91d13ab9a8ff44fd/vpcs", query, HEADERS, b"")
    assert (
        hashlib.sha256(request.encode()).hexdigest()
        == "b25362e603ee30f4f25e7858e8a7160fd36e803bb2dfe206278659d71a9bcd7a"
    )


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    method=st.sampled_from(["GET", "POST", "PUT", "DELETE"]),
    segments=st.lists(text, min_size=1, max_size=3),
    query=st.dictionaries(text.filter(bool), st.lists(text, min_size=1, max_size=3), max_size=3),
    body=text,
)
def test_the_sdk_signs_alike(method, segments, query, body):
    path = "".join(f"/{quote(segment, safe='')}" for segment in segments)
    request = SdkRequest(
        method,
        "https",
        HEADERS["Host"],
        path,
        None,
        [(key, list(values)) for key, values in query.items()],
        dict(HEADERS),
        body,
    )
    signed = Signer(SimpleNamespace(ak="access", sk="secret")).sign(request)
    ours = canonical_query((key, value) for key, values in query.items() for value in values)
    assert (
        authorization("access", "secret", method, path, ours, HEADERS, body.encode())
        == signed.header_params["Authorization"]
    )
