# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The ECS server that a member names, and the server's address.

ECS is the cloud's service for virtual machines. In this file, a port is a server's network interface, not a TCP port.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from .._errors import InvalidInput, RequestFailed
from .._placeholders import UNKNOWN
from .._problems import Code, Problem
from .._resources.common import LOOKS_LIKE_ID, read_address
from .._schema.field import Record
from .._state.catalog import Catalog, ambiguous_name_text
from .._state.reader import ids_of
from .._tasks.external_references import warn_if_elsewhere
from .member_subnet import is_ipv6

ADVICE_IF_DENIED = "Give address and the id of the subnet instead. They need only ELB permissions."


def is_server_id(reference: str) -> bool:
    return bool(LOOKS_LIKE_ID.fullmatch(reference)) or reference == UNKNOWN


def expect_servers(catalog: Catalog, references: Iterable[str]) -> None:
    """Announce the names that will be looked up, so that the catalog can read many servers at once."""
    catalog.external.expect_servers([reference for reference in references if not is_server_id(reference)])


def find_server_id(catalog: Catalog, reference: str, vpc_id: str, option_prefix: str) -> str:
    """Return the id for a server's name or id, or an empty string. ``vpc_id`` is the pool's VPC, or empty."""
    if reference == UNKNOWN:
        return ""
    if is_server_id(reference):
        return reference
    path = f"{option_prefix}server"
    try:
        servers = _servers_named(catalog, reference, vpc_id)
    except RequestFailed as error:
        if error.status != 403:
            raise
        text = f"The server {reference!r} cannot be looked up (HTTP 403). {ADVICE_IF_DENIED}"
        raise InvalidInput(Problem(Code.DENIED, path, text)) from None
    if len(servers) > 1:
        server_ids = tuple(ids_of(servers))
        raise InvalidInput(
            Problem(Code.AMBIGUOUS, path, ambiguous_name_text("server", reference, server_ids), server_ids)
        )
    if not servers:
        return ""
    warn_if_elsewhere(catalog, "server", servers[0], path)
    return str(servers[0]["id"])


def _servers_named(catalog: Catalog, name: str, vpc_id: str) -> list[Record]:
    """Return the servers that have the name. Prefer the pool's VPC, and then the task's enterprise project."""
    outside_vpc: list[Record] = []
    for servers in catalog.external.servers_named(name):
        inside_vpc = [server for server in servers if may_be_in_vpc(server, vpc_id)]
        if inside_vpc:
            return inside_vpc
        if not outside_vpc:
            outside_vpc = servers
    return outside_vpc


def may_be_in_vpc(server: Record, vpc_id: str | None) -> bool:
    """Tell whether the server is in the VPC. If the VPC or the server's VPCs are not known, the answer is yes."""
    if not vpc_id or not server["vpc_ids"]:
        return True
    return vpc_id in server["vpc_ids"]


def server_location(
    catalog: Catalog, server_id: str, subnet: str | None, option_prefix: str, reference: str = ""
) -> Record | None:
    """Return the ``address``, ``subnet_cidr_id`` and ``server_id`` of a server.

    The address is that of the server's port in ``subnet``, or else of its primary port. None means that it has no port.
    ``reference`` is the name or id that the task gives, for messages.
    """
    ports = _read_ports(catalog, server_id, option_prefix)
    if not ports:
        return None
    ports = _preferred_ports(ports, subnet)
    ipv4_first = sorted(_fixed_ips(ports[0]), key=lambda fixed_ip: is_ipv6(fixed_ip["ip_address"]))
    if len(ports) > 1 or not ipv4_first:
        text = (
            f"The server {reference or server_id!r} has no single primary port with an address. Give address instead."
        )
        raise InvalidInput(Problem(Code.AMBIGUOUS, f"{option_prefix}server", text, (server_id,)))
    chosen = ipv4_first[0]
    return {
        "address": read_address(chosen["ip_address"]),
        "subnet_cidr_id": chosen["subnet_id"],
        "server_id": server_id,
    }


def _read_ports(catalog: Catalog, server_id: str, option_prefix: str) -> Sequence[Record]:
    try:
        return catalog.external.ports(server_id)
    except RequestFailed as error:
        if error.status != 403:
            raise
        text = f"The server's ports cannot be read (HTTP 403). {ADVICE_IF_DENIED}"
        raise InvalidInput(Problem(Code.DENIED, f"{option_prefix}server", text)) from None


def _preferred_ports(ports: Sequence[Record], subnet: str | None) -> Sequence[Record]:
    """Keep the ports in the subnet, if there are any. Of the ports that are left, keep the primary ones, if any."""
    ports_in_subnet = [port for port in ports if _is_in_subnet(port, subnet)]
    candidates = ports_in_subnet or ports
    primary_ports = [port for port in candidates if (port.get("binding:vif_details") or {}).get("primary_interface")]
    return primary_ports or candidates


def _is_in_subnet(port: Record, subnet: str | None) -> bool:
    return any(fixed_ip["subnet_id"] == subnet for fixed_ip in _fixed_ips(port))


def _fixed_ips(port: Record) -> Sequence[Record]:
    return port.get("fixed_ips") or ()
