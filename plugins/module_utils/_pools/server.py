# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The ECS server that a member names, and its address."""

from __future__ import annotations

from collections.abc import Iterable

from .._errors import InvalidInput, RequestFailed
from .._placeholders import UNKNOWN
from .._resources.common import LOOKS_LIKE_ID, read_address
from .._schema.field import Record
from .._state.catalog import Catalog, ambiguity
from .._state.reader import ids_of
from .._tasks.external_references import warn_if_elsewhere

WITHOUT_RIGHTS = "address and the id of its subnet work with rights on ELB alone"


def is_server_id(reference: str) -> bool:
    return bool(LOOKS_LIKE_ID.fullmatch(reference)) or reference == UNKNOWN


def expect_servers(catalog: Catalog, references: Iterable[str]) -> None:
    catalog.external.expect_servers([reference for reference in references if not is_server_id(reference)])


def server_id(catalog: Catalog, reference: str, vpc_id: str, prefix: str) -> str:
    """Return the id that a name or id means, or nothing. ``vpc_id`` is that of the pool, if it is known."""
    if is_server_id(reference):
        return "" if reference == UNKNOWN else reference
    try:
        servers = _servers_named(catalog, reference, vpc_id)
    except RequestFailed as error:
        if error.status != 403:
            raise
        rule = f"the server {reference!r} cannot be looked up (HTTP 403); {WITHOUT_RIGHTS}"
        raise InvalidInput([f"{prefix}server: {rule}"]) from None
    if len(servers) > 1:
        raise InvalidInput([f"{prefix}server: {ambiguity('server', reference, ids_of(servers))}"])
    if not servers:
        return ""
    warn_if_elsewhere(catalog, "server", servers[0], f"{prefix}server")
    return str(servers[0]["id"])


def _servers_named(catalog: Catalog, name: str, vpc_id: str) -> list[Record]:
    """Prefer the pool's VPC, and then the task's enterprise project."""
    outside_vpc: list[Record] = []
    for servers in catalog.external.servers_named(name):
        inside_vpc = [server for server in servers if may_be_in_vpc(server, vpc_id)]
        if inside_vpc:
            return inside_vpc
        outside_vpc = outside_vpc or servers
    return outside_vpc


def may_be_in_vpc(server: Record, vpc_id: str | None) -> bool:
    return not (vpc_id and server["vpc_ids"]) or vpc_id in server["vpc_ids"]


def address_of(catalog: Catalog, server: str, subnet: str | None, prefix: str) -> Record | None:
    """Return a server's address with its subnet: the one in that subnet, or else the primary. None without a port."""
    try:
        ports = catalog.external.ports(server)
    except RequestFailed as error:
        if error.status != 403:
            raise
        raise InvalidInput([f"{prefix}server: its ports cannot be read (HTTP 403); {WITHOUT_RIGHTS}"]) from None
    if not ports:
        return None
    ports = [
        port for port in ports if any(item["subnet_id"] == subnet for item in port.get("fixed_ips") or ())
    ] or ports
    primary = [port for port in ports if (port.get("binding:vif_details") or {}).get("primary_interface")] or ports
    addresses = sorted(primary[0].get("fixed_ips") or (), key=lambda item: ":" in item["ip_address"])
    if len(primary) > 1 or not addresses:
        rule = f"the server {server!r} has no single primary port with an address; give address instead"
        raise InvalidInput([f"{prefix}server: {rule}"])
    first = addresses[0]
    return {"address": read_address(first["ip_address"]), "subnet_cidr_id": first["subnet_id"], "server_id": server}
