# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""An export for another project or a second load balancer: names in place of ids, and no address of its own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from .._errors import InvalidInput, RequestFailed
from .._parallel import parallel_map
from .._placeholders import is_placeholder
from .._pools.server import address_of, may_be_in_vpc
from .._resources.kinds import NOUNS
from .._resources.loadbalancer import ADDRESS_OF_SUBNET
from .._schema.field import Record
from .._state.external import EXTERNAL_NOUNS
from .._state.subnets import Unreadable
from .export import Export
from .format import FORMAT_WITH_EXACT_OPTIONS
from .serializer import is_usable_name

NEW_PUBLIC_IP = "The public IP has no name, so a copy gets a new one like it, which is billed."


class PortableExport(Export):
    lowest_format = FORMAT_WITH_EXACT_OPTIONS
    has_ids = False

    def _note(self, kind: str, records: list[Record]) -> list[Record]:
        """Give a name to what only its id would find. No other export has that name for something else."""
        ordered = super()._note(kind, records)
        for record in ordered:
            stem = record["name"][:240] if is_usable_name(record["name"]) else kind
            self._names.setdefault(record["id"], f"{stem}-{record['id'][:8]}")
        return ordered

    def _listed(self, kind: str) -> list[Record]:
        return self._catalog.search_everywhere(kind)

    def _entry(self, record: Record, options: Record) -> Record:
        name = self._names[record["id"]]
        if name != record["name"]:
            self._warn(f"{record['id']} has no name of its own, so its copy is named {name!r}.")
        return {
            "name": name,
            **{key: value for key, value in options.items() if key not in ("name", "scm_certificate_id")},
        }

    def _reference(self, kind: str, resource_id: str) -> str:
        name = self._outside_name(kind, resource_id) if kind in EXTERNAL_NOUNS else self._names.get(resource_id)
        if not name:
            noun = EXTERNAL_NOUNS.get(kind) or NOUNS[kind]
            self._warn(f"The {noun} {resource_id} has no name to go by, so the export still has its id.")
        return name or resource_id

    def _outside_name(self, kind: str, resource_id: str) -> str:
        directory, noun = self._catalog.external, EXTERNAL_NOUNS[kind]
        try:
            if kind in ("subnet", "network"):
                records = directory.subnets.near(self._loadbalancer)
            else:
                records = directory.vpcs(resource_id) if kind == "vpc" else directory.flavors()
        except (Unreadable, RequestFailed) as error:
            if isinstance(error, RequestFailed) and not error.is_unavailable:
                raise
            raise InvalidInput([f"portable: needs the name of each {noun}, which cannot be read ({error})"]) from None
        name = directory.names.get(resource_id, "")
        if name and sum(record.get("name") == name for record in records) > 1:
            self._warn(f"More than one {noun} is named {name!r} here, so the export fits only where one is.")
        return name

    def _loadbalancer_options(self, loadbalancer: Record) -> Record:
        options = super()._loadbalancer_options({**loadbalancer, "publicip_id": None})
        # Not even an exact copy of a private load balancer unbinds the address of a public one.
        options.pop("public_ip", None)
        for name in ("access_log", "ipv6_bandwidth"):
            if options.pop(name, None):
                self._warn(f"Left out {name}: it has only ids of this project.")
        shows_all_fields, vpc_id = self._catalog.dialect.shows_all_fields, loadbalancer["vpc_id"]
        if shows_all_fields and vpc_id and not is_placeholder(vpc_id):
            # A shared one needs it only to tell subnets of one name apart.
            options.update({} if loadbalancer["guaranteed"] else {"vpc": self._reference("vpc", vpc_id)})
        if shows_all_fields and loadbalancer["publicip_id"]:
            options.update(self._public_ip(loadbalancer))
        return {name: option for name, option in options.items() if name not in ADDRESS_OF_SUBNET.values()}

    def _public_ip(self, loadbalancer: Record) -> Record:
        try:
            key = loadbalancer["publicip_id"]
            public_ip = {} if is_placeholder(key) else self._catalog.api.other_services.public_ip(key) or {}
        except RequestFailed as error:
            if error.status != 403:
                raise
            self._warn("Left out the public IP, which cannot be read (HTTP 403), so a copy is private; add public_ip.")
            return {}
        if public_ip.get("alias"):
            return {"public_ip": public_ip["alias"]}
        bandwidth = public_ip.get("bandwidth") or {}
        if not (loadbalancer["guaranteed"] and bandwidth.get("size") and bandwidth.get("share_type") == "PER"):
            self._warn("Left out the public IP, which has no name to go by, so a copy is private; add public_ip.")
            return {}
        self._warn(NEW_PUBLIC_IP)
        network = public_ip.get("network_type") or public_ip.get("publicip_pool_name")
        own = {
            "name": "bandwidth",
            "charge_mode": "traffic",
            **{key: value for key, value in bandwidth.items() if value},
        }
        return {
            "publicip": {
                **({"network_type": network} if network else {}),
                "bandwidth": {key: own[key] for key in ("name", "size", "charge_mode", "share_type")},
            }
        }

    def _members(self, members: Sequence[Record]) -> list[Record]:
        names = self._server_names() if any(member["instance_id"] for member in members) else {}

        def is_server(member: Record) -> bool:
            try:
                place = member["instance_id"] in names and address_of(self._catalog, member["instance_id"], None, "")
            except InvalidInput:
                return False
            return bool(place and place["address"] == member["address"])

        entries = super()._members(members)
        for index, by_name in enumerate(parallel_map(is_server, members)):
            if by_name:
                rest = {key: value for key, value in entries[index].items() if key not in ("address", "subnet")}
                entries[index] = {"server": names[members[index]["instance_id"]], **rest}
            else:
                self._warn("A member that no server's name stands for keeps its address; check that it suits the copy.")
        return entries

    def _server_names(self) -> dict[str, str]:
        """Return by id those that their name finds again."""
        try:
            servers = self._catalog.external.all_servers()
        except RequestFailed as error:
            if error.status != 403:
                raise
            servers = []
        servers = [server for server in servers if may_be_in_vpc(server, self._loadbalancer["vpc_id"])]
        counts = Counter(server["name"] for server in servers)
        return {
            item["id"]: item["name"] for item in servers if counts[item["name"]] == 1 and is_usable_name(item["name"])
        }

    def _warn(self, warning: str) -> None:
        self._catalog.warnings.append(warning)
