# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a policy does with a request: the objects nested in a forwarding policy."""

from __future__ import annotations

import re
from collections.abc import Iterator

from .._dialect import V3
from .._problems import Code, Problem
from .._schema.field import Field, Record
from .._schema.options import one_of
from .._schema.spelling import suggestion
from .common import HOST_PATTERN, HOST_PATTERN_TEXT

RESERVED_HEADERS = frozenset(
    (
        *("connection", "upgrade", "content-length", "transfer-encoding", "keep-alive", "te", "host", "cookie"),
        *("remoteip", "authority", "x-real-ip", "x-nuwa-trace-ne-in", "x-nuwa-trace-ne-out"),
        *(
            f"x-forwarded-{name}"
            for name in (
                *("host", "for", "for-port", "port", "proto", "elb-ip", "elb-id", "elb-vip"),
                *("tls-certificate-id", "tls-protocol", "tls-cipher"),
            )
        ),
    )
)
SYSTEM_VALUES = ("CLIENT-PORT", "CLIENT-IP", "ELB-PROTOCOL", "ELB-ID", "ELB-PORT", "ELB-EIP", "ELB-VIP")
TLS_SYSTEM_VALUES = (
    *("TLS-PROTOCOL", "TLS-CIPHER", "TLS-ALPN-PROTOCOL", "TLS-SNI", "TLS-JA3", "TLS-JA4", "CLIENTCERT"),
    *(
        f"CLIENTCERT-{part}"
        for part in ("SUBJECTDN", "ISSUERDN", "FINGERPRINT", "CLIENTVERIFY", "SERIALNUMBER", "CIPHERS", "END")
    ),
)
PATH_CHARACTERS = r"_~';@^-%#&$.*+?,=!:|\/()[]{}"
REWRITE_CHARACTERS = "_~';@^-%#&$.+?,=!:|/()"
QUERY_CHARACTERS = "!$&'()*+,-./:;=?@^_`"
URL_PARTS = ("protocol", "host", "port", "path")


def _check_header_key(key: str) -> Iterator[Problem]:
    if key.lower() in RESERVED_HEADERS:
        yield Problem(Code.INVALID_VALUE, "", f"The name {key} is a reserved header.")


def _check_inserted_header(header: Record) -> Iterator[Problem]:
    known = (*SYSTEM_VALUES, *TLS_SYSTEM_VALUES)
    if header["value_type"] == "SYSTEM_DEFINED" and header["value"].upper() not in known:
        value = header["value"]
        text = f"The vendor's documents do not list {value!r} as a SYSTEM_DEFINED value.{suggestion(value, known)}"
        yield Problem(Code.DISPUTED, "value", text)


def _normalize_inserted_header(header: Record) -> Record:
    return {**header, "value": header["value"].upper()} if header["value_type"] == "SYSTEM_DEFINED" else header


def _check_limit(limit: Record) -> Iterator[Problem]:
    if limit.get("qps") and (limit.get("per_source_ip_qps") or 0) >= limit["qps"]:
        yield Problem(Code.CONFLICTING_OPTIONS, "per_source_ip_qps", f"The value must be below qps ({limit['qps']}).")


def _check_cors(cors: Record) -> Iterator[Problem]:
    if "*" in cors.get("allow_origin", ()) and len(cors["allow_origin"]) > 1:
        yield Problem(Code.CONFLICTING_OPTIONS, "allow_origin", "The origin * must be the only item of the list.")


def _check_port(port: str) -> Iterator[Problem]:
    is_port_number = re.fullmatch("[0-9]{1,5}", port) is not None and 1 <= int(port) <= 65535
    if port != "${port}" and not is_port_number:
        yield Problem(Code.INVALID_VALUE, "", f"The value must be from 1 to 65535, or ${{port}}, not {port!r}.")


def _variable(part: str) -> str:
    """Return the variable that keeps a part of the request's URL, such as ``${path}``."""
    return f"${{{part}}}"


def _url_text(part: str, characters: str) -> Field:
    """Declare a path or a query. Its text may have letters, digits, these ``characters``, and variables."""
    shortest = 0
    start = ""
    pattern_text = f"made of letters, digits, the characters {characters} and the variable {_variable(part)}"
    if part == "path":
        shortest = 1
        start = r"(?=/|\$\{path\})"
        pattern_text = f"a path that starts with / and is {pattern_text}"
    # Where braces are ordinary characters, the pattern needs no separate branch for a variable.
    variable_branch = "" if "{" in characters else r"\$\{[a-z]+\}|"
    allowed = f"A-Za-z0-9{re.escape(characters)}"
    return Field(
        part,
        bounds=(shortest, 128),
        pattern=f"{start}({variable_branch}[{allowed}])*",
        # The vendors' manuals also list a space and a backslash.
        disputed_pattern=f"{start}({variable_branch}[{allowed} \\\\])*",
        pattern_text=pattern_text,
        server_default=_variable(part),
    )


HOST = Field(
    "host",
    bounds=(1, 128),
    pattern=rf"\$\{{host\}}|{HOST_PATTERN}",
    pattern_text=f"${{host}}, or be {HOST_PATTERN_TEXT}",
    server_default="${host}",
    compare_as=str.lower,
)
HEADER_KEY = Field(
    "key",
    bounds=(1, 40),
    pattern=r"[\w-]*",
    pattern_text="made of letters, digits, - and _",
    required=True,
    check=_check_header_key,
    compare_as=str.lower,
)
INSERTED_HEADERS = Field(
    "configs",
    "dict",
    is_list=True,
    fields=(
        HEADER_KEY,
        Field("value_type", choices=("USER_DEFINED", "REFERENCE_HEADER", "SYSTEM_DEFINED"), required=True),
        Field(
            "value",
            bounds=(1, 128),
            pattern="(?! )[ -\x7f]*(?<! )",
            pattern_text="printable ASCII with no space at either end",
            required=True,
        ),
    ),
    always_sent=True,
    check=_check_inserted_header,
    normalize=_normalize_inserted_header,
)
HEADER_CONFIGS = (
    Field("insert_headers_config", "dict", fields=(INSERTED_HEADERS,), huawei_only=True),
    Field(
        "remove_headers_config",
        "dict",
        fields=(Field("configs", "dict", is_list=True, fields=(HEADER_KEY,), always_sent=True),),
        huawei_only=True,
    ),
)
TRAFFIC_LIMIT = Field(
    "traffic_limit_config",
    "dict",
    fields=tuple(
        Field(name, "int", bounds=(0, 100000), server_default=0) for name in ("qps", "per_source_ip_qps", "burst")
    ),
    check=_check_limit,
    huawei_only=True,
)
REDIRECT_URL = Field(
    "redirect_url_config",
    "dict",
    fields=(
        Field("status_code", choices=("301", "302", "303", "307", "308"), required=True),
        Field("protocol", choices=("HTTP", "HTTPS", "${protocol}"), server_default="${protocol}"),
        HOST,
        Field("port", server_default="${port}", check=_check_port),
        _url_text("path", PATH_CHARACTERS),
        _url_text("query", QUERY_CHARACTERS),
        *HEADER_CONFIGS,
    ),
    needs_advanced_forwarding=True,
    versions=V3,
)
FIXED_RESPONSE = Field(
    "fixed_response_config",
    "dict",
    fields=(
        Field("status_code", pattern=r"[245]\d\d", pattern_text="from 200 to 299 or from 400 to 599", required=True),
        Field(
            "content_type",
            choices=("text/plain", "text/css", "text/html", "application/javascript", "application/json"),
            server_default="text/plain",
            always_sent=True,
        ),
        Field("message_body", bounds=(0, 1024), server_default=""),
        *HEADER_CONFIGS,
        TRAFFIC_LIMIT,
    ),
    needs_advanced_forwarding=True,
    versions=V3,
)
CORS = Field(
    "cors_config",
    "dict",
    fields=(
        Field(
            "allow_origin",
            is_list=True,
            pattern=rf"\*|https?://(\*\.)?{HOST_PATTERN}(:\d{{1,5}})?",
            pattern_text="* or an origin such as https://example.com or https://*.example.com:8443",
            required=True,
        ),
        Field("allow_methods", is_list=True, normalize=str.upper, compare_as=str.upper),
        Field("allow_headers", is_list=True, compare_as=str.lower),
        Field("expose_headers", is_list=True, compare_as=str.lower),
        Field("allow_credentials", "bool", server_default=False),
        Field("max_age", "int", bounds=(-1, 172800), nullable=True),
    ),
    enabled_by="allow_origin",
    nullable=True,
    check=_check_cors,
)
POOLS_EXTEND = Field(
    "redirect_pools_extend_config",
    "dict",
    fields=(
        Field("rewrite_url_enable", "bool", server_default=False),
        Field(
            "rewrite_url_config",
            "dict",
            fields=(HOST, _url_text("path", REWRITE_CHARACTERS), _url_text("query", QUERY_CHARACTERS.replace("*", ""))),
        ),
        *HEADER_CONFIGS,
        TRAFFIC_LIMIT,
        CORS,
        Field(
            "traffic_mirror_config",
            "dict",
            fields=(
                Field("target_ids", is_list=True, ref="pool", required=True),
                Field("mirror_request_body_enable", "bool", server_default=True),
            ),
            enabled_by="target_ids",
            nullable=True,
        ),
    ),
    needs_advanced_forwarding=True,
    versions=V3,
    huawei_only=True,
)
POOLS_STICKINESS = Field(
    "redirect_pools_sticky_session_config",
    "dict",
    fields=(
        Field("enable", "bool", server_default=False, always_sent=True),
        Field("timeout", "int", bounds=(1, 1440), server_default=1440),
    ),
    enabled_by="enable",
    needs_advanced_forwarding=True,
    versions=V3,
    huawei_only=True,
)


def redirect_loop(redirect: Record, listener: Record | None) -> Iterator[Problem]:
    """Yield a problem if a redirect would send a client back to the same URL."""
    changed_parts = {part: redirect[part] for part in URL_PARTS if redirect.get(part) not in (None, _variable(part))}
    listener_parts = {}
    if listener:
        listener_parts = {"protocol": listener["protocol"], "port": str(listener["protocol_port"])}
    # There is no loop if the redirect changes the host or path, or has a protocol or port that is not the listener's.
    if any(listener_parts.get(part) != value for part, value in changed_parts.items()):
        return
    if redirect.get("query") not in (None, _variable("query")):
        text = (
            "The redirect changes only the query. "
            f"Some of the vendor's documents say that it must change the {one_of(URL_PARTS)}."
        )
        yield Problem(Code.DISPUTED, "", text)
    elif changed_parts:
        yield Problem(Code.CONFLICT, "", "The policy would redirect to the listener's own protocol and port.")
    else:
        yield Problem(Code.INVALID_VALUE, "", f"The redirect must change the {one_of(URL_PARTS)}.")
