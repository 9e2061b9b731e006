# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The ECS server that a member names, and its address."""

from __future__ import annotations

from collections.abc import Iterable

from .._errors import InvalidInput, RequestFailed
from .._picture.catalog import Catalog, ambiguity
from .._picture.reader import ids_of
from .._resources.common import LOOKS_LIKE_ID, read_address
from .._schema.field import Record
from .._stand_ins import UNKNOWN

WITHOUT_RIGHTS = "address and the id of its subnet work with rights on ELB alone"


def is_server_id(reference: str) -> bool:
    return bool(LOOKS_LIKE_ID.fullmatch(reference)) or reference == UNKNOWN


def read_servers(catalog: Catalog, references: Iterable[str]) -> None:
    names = [reference for reference in references if not is_server_id(reference)]
    try:
        catalog.directory.read_servers(names)
    except RequestFailed as error:
        # The look-up of each name says so, with the option.
        if error.status != 403:
            raise


def server_id(catalog: Catalog, reference: str, at: str) -> str:
    """Return the id that a name or id means, or nothing."""
    if is_server_id(reference):
        return "" if reference == UNKNOWN else reference
    try:
        ids = ids_of(catalog.directory.servers(reference))
    except RequestFailed as error:
        if error.status != 403:
            raise
        rule = f"the server {reference!r} cannot be looked up (HTTP 403); {WITHOUT_RIGHTS}"
        raise InvalidInput([f"{at}server: {rule}"]) from None
    if len(ids) > 1:
        raise InvalidInput([f"{at}server: {ambiguity('server', reference, ids)}"])
    return ids[0] if ids else ""


def address_of(catalog: Catalog, server: str, subnet: str | None, at: str) -> Record | None:
    """Return a server's address with its subnet: the one in that subnet, or else the primary. None without a port."""
    try:
        ports = catalog.directory.ports(server)
    except RequestFailed as error:
        if error.status != 403:
            raise
        raise InvalidInput([f"{at}server: its ports cannot be read (HTTP 403); {WITHOUT_RIGHTS}"]) from None
    if not ports:
        return None
    ports = [
        port for port in ports if any(item["subnet_id"] == subnet for item in port.get("fixed_ips") or ())
    ] or ports
    primary = [port for port in ports if (port.get("binding:vif_details") or {}).get("primary_interface")] or ports
    addresses = sorted(primary[0].get("fixed_ips") or (), key=lambda item: ":" in item["ip_address"])
    if len(primary) > 1 or not addresses:
        rule = f"the server {server!r} has no single primary port with an address; give address instead"
        raise InvalidInput([f"{at}server: {rule}"])
    first = addresses[0]
    return {"address": read_address(first["ip_address"]), "subnet_cidr_id": first["subnet_id"], "server_id": server}
