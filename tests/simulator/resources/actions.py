"""The nested objects that configure a policy's action."""

from __future__ import annotations

import re

from ..errors import require
from ..messages import Json
from ..schema import HOST_PATTERN, HUAWEI_V3, STRINGS, Field, alphanumerics_and, number, one_of
from .rules import HEADER_NAME_PATTERN, PATH_PATTERN

RESERVED_HEADER = re.compile(
    "connection|upgrade|content-length|transfer-encoding|keep-alive|te|host|cookie|remoteip|authority|x-real-ip"
    "|x-forwarded-(host|for|for-port|port|proto|tls-(certificate-id|protocol|cipher)|elb-(ip|id|vip))"
    "|x-nuwa-trace-ne-(in|out)",
    re.IGNORECASE,
)
SYSTEM_VALUES = ("CLIENT-PORT", "CLIENT-IP", "ELB-PROTOCOL", "ELB-ID", "ELB-PORT", "ELB-EIP", "ELB-VIP")
TLS_VALUES = (
    *(f"TLS-{name}" for name in ("PROTOCOL", "CIPHER", "ALPN-PROTOCOL", "SNI", "JA3", "JA4")),
    "CLIENTCERT",
    *(f"CLIENTCERT-{name}" for name in ("SUBJECTDN", "ISSUERDN", "FINGERPRINT", "CLIENTVERIFY")),
    *(f"CLIENTCERT-{name}" for name in ("SERIALNUMBER", "CIPHERS", "END")),
)
QUERY_CHARACTERS = "!$&'()+,-./:;=?@^_`"


def url_part(name: str, pattern: str, shortest: int = 1, numeral: bool = False) -> Field:
    placeholder = f"${{{name}}}"
    either = f"{re.escape(placeholder)}|{pattern}"
    return Field(str, default=placeholder, span=(shortest, 128), pattern=either, numeral=numeral)


def query_part(characters: str) -> Field:
    allowed = alphanumerics_and(characters)
    return url_part("query", rf"{allowed}(\$\{{query\}}{allowed})?", shortest=0)


def header_list(keys: dict[str, Field]) -> Field:
    return Field(dict, sites=HUAWEI_V3, keys={"configs": Field(list, required=True, item=Field(dict, keys=keys))})


HEADER_NAME = Field(str, required=True, pattern=HEADER_NAME_PATTERN)
HEADER_CONFIGS = {
    "insert_headers_config": header_list(
        {
            "key": HEADER_NAME,
            "value_type": one_of("USER_DEFINED REFERENCE_HEADER SYSTEM_DEFINED", required=True),
            "value": Field(str, required=True, span=(1, 128), pattern=r"(?! )[ -\x7f]+(?<! )"),
        }
    ),
    "remove_headers_config": header_list({"key": HEADER_NAME}),
}
TRAFFIC_LIMIT = Field(
    dict,
    sites=HUAWEI_V3,
    keys={"qps": number(0, 100000, 0), "per_source_ip_qps": number(0, 100000), "burst": number(0, 100000, 0)},
)
URL_CONFIG = {
    "status_code": one_of("301 302 303 307 308", required=True, numeral=True),
    "protocol": url_part("protocol", "HTTPS?"),
    "host": url_part("host", HOST_PATTERN),
    "port": url_part("port", "[1-9][0-9]{0,4}", numeral=True),
    "path": url_part("path", f"/{PATH_PATTERN}"),
    "query": query_part(f"{QUERY_CHARACTERS}*"),
    **HEADER_CONFIGS,
}
FIXED_RESPONSE = {
    "status_code": Field(str, required=True, numeral=True, pattern="[245][0-9][0-9]"),
    "content_type": one_of(
        "text/plain text/css text/html application/javascript application/json", default="text/plain"
    ),
    "message_body": Field(str, default="", span=(0, 1024)),
    "traffic_limit_config": TRAFFIC_LIMIT,
    **HEADER_CONFIGS,
}
REWRITE = {
    "host": url_part("host", HOST_PATTERN),
    "path": url_part("path", "/" + alphanumerics_and("_~';@^-%#&$.+?,=!:|/()")),
    "query": query_part(QUERY_CHARACTERS),
}
CORS = {
    "allow_origin": Field(list, item=Field(str, pattern=rf"\*|https?://(\*\.)?{HOST_PATTERN}(:[0-9]{{1,5}})?")),
    "allow_methods": STRINGS,
    "allow_headers": STRINGS,
    "expose_headers": STRINGS,
    "allow_credentials": Field(bool),
    "max_age": number(-1, 172800),
}
EXTEND_CONFIG = {
    "rewrite_url_enable": Field(bool, default=False),
    "rewrite_url_config": Field(dict, keys=REWRITE),
    "traffic_limit_config": TRAFFIC_LIMIT,
    "cors_config": Field(dict, keys=CORS),
    "traffic_mirror_config": Field(
        dict, keys={"target_ids": STRINGS, "mirror_request_body_enable": Field(bool, default=True)}
    ),
    **HEADER_CONFIGS,
}
STICKY_SESSION = {"enable": Field(bool, default=False), "timeout": number(1, 1440, 1440)}
WEIGHTED_POOL = {"pool_id": Field(str, required=True), "weight": number(0, 100, 1, numeral=True)}


def check_redirect(config: Json, listener: Json, query_counts: bool) -> None:
    port = config["port"]
    require(port == "${port}" or int(port) <= 65535, "The port of a redirect must be from 1 to 65535.")
    loops = (
        config["protocol"] in ("${protocol}", listener["protocol"])
        and port in ("${port}", str(listener["protocol_port"]))
        and (config["host"], config["path"]) == ("${host}", "${path}")
        and not (query_counts and config["query"] != "${query}")
    )
    require(not loops, "A redirect must change the protocol, host, port or path.")


def check_extras(config: Json, listener: Json) -> None:
    """The header, rate and CORS settings that several actions share."""
    system_values = [*SYSTEM_VALUES, *(TLS_VALUES if listener["protocol"] in ("HTTPS", "QUIC") else ())]
    for name in HEADER_CONFIGS:
        for header in (config.get(name) or {}).get("configs", ()):
            require(not RESERVED_HEADER.fullmatch(header["key"]), f"Header {header['key']} is reserved.")
            if header.get("value_type") == "SYSTEM_DEFINED":
                require(header["value"] in system_values, f"A SYSTEM_DEFINED value is one of {system_values}.")
    limit = config.get("traffic_limit_config")
    if limit and limit["per_source_ip_qps"]:
        require(listener["protocol"] != "QUIC", "A QUIC listener does not support per_source_ip_qps.")
        require(not limit["qps"] or limit["per_source_ip_qps"] < limit["qps"], "per_source_ip_qps must be below qps.")
    origins = (config.get("cors_config") or {}).get("allow_origin") or []
    require("*" not in origins or len(origins) == 1, "The origin * must stand alone.")
