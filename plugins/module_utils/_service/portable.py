# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""An export for another project or for a second load balancer.

An export describes a live load balancer as a spec, which is the input of ``elb_service``.
The "copy" is the load balancer that is created from a portable export.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from .._errors import ElbError, InvalidInput, RequestFailed, as_sentence
from .._parallel import parallel_map
from .._placeholders import is_placeholder
from .._pools.server import may_be_in_vpc, server_location
from .._problems import Code, Problem
from .._resources.kinds import NOUNS
from .._resources.loadbalancer import ADDRESS_OF_SUBNET
from .._schema.field import Record
from .._state.external import EXTERNAL_NOUNS
from .._state.subnets import SubnetsUnreadable
from .export import Export
from .format import FORMAT_WITH_EXACT_OPTIONS
from .serializer import is_usable_name

# A name may have 255 characters. This leaves room for the start of an id.
LONGEST_NAME_STEM = 240


class PortableExport(Export):
    """An export that has names in place of ids, and not the load balancer's own addresses."""

    lowest_format = FORMAT_WITH_EXACT_OPTIONS
    may_contain_ids = False

    def _register_names(self, kind: str, records: list[Record]) -> list[Record]:
        """Also make up a name for each resource that only its id identifies."""
        ordered = super()._register_names(kind, records)
        for record in ordered:
            stem = record["name"][:LONGEST_NAME_STEM] if is_usable_name(record["name"]) else kind
            # With a part of the id in it, no other export has this name for another resource.
            self._names.setdefault(record["id"], f"{stem}-{record['id'][:8]}")
        return ordered

    def _list_project_wide(self, kind: str) -> list[Record]:
        return self._catalog.search_everywhere(kind)

    def _entry(self, record: Record, options: Record) -> Record:
        name = self._names[record["id"]]
        if name != record["name"]:
            text = f"The resource {record['id']} has no unique name, so its copy is named {name!r}."
            self._warn(Code.INCOMPLETE_EXPORT, text, record["id"])
        return {"name": name, **_without(options, "name", "scm_certificate_id")}

    def _reference(self, kind: str, resource_id: str) -> str:
        name = self._external_name(kind, resource_id) if kind in EXTERNAL_NOUNS else self._names.get(resource_id)
        if name:
            return name
        noun = EXTERNAL_NOUNS.get(kind) or NOUNS[kind]
        text = f"The {noun} {resource_id} has no usable name, so the export still has its id."
        self._warn(Code.INCOMPLETE_EXPORT, text, resource_id)
        return resource_id

    def _external_name(self, kind: str, resource_id: str) -> str:
        """Return the name of a subnet, VPC or flavor, or an empty string."""
        noun = EXTERNAL_NOUNS[kind]
        try:
            records = self._list_external(kind, resource_id)
        except (SubnetsUnreadable, RequestFailed) as error:
            if isinstance(error, RequestFailed) and not error.is_refused_for_good:
                raise
            raise InvalidInput(_names_unreadable(noun, error)) from None
        name = self._catalog.external.names.get(resource_id, "")
        same_name = [record for record in records if record.get("name") == name]
        if name and len(same_name) > 1:
            text = (
                f"More than one {noun} is named {name!r} here, "
                "so the export works only in a project where that name is unique."
            )
            self._warn(Code.INCOMPLETE_EXPORT, text, resource_id)
        return name

    def _list_external(self, kind: str, resource_id: str) -> Sequence[Record]:
        external = self._catalog.external
        if kind in ("subnet", "network"):
            return external.subnets.available_to(self._loadbalancer)
        if kind == "vpc":
            return external.vpcs(resource_id)
        return external.flavors()

    def _loadbalancer_options(self, loadbalancer: Record) -> Record:
        options = super()._loadbalancer_options({**loadbalancer, "publicip_id": None})
        # An empty public_ip would unbind the address of a public load balancer. Not even an exact copy may do that.
        options.pop("public_ip", None)
        for name in ("access_log", "ipv6_bandwidth"):
            if options.pop(name, None):
                text = f"The export leaves out {name}, because that option has only ids of this project."
                self._warn(Code.INCOMPLETE_EXPORT, text)
        if self._catalog.dialect.shows_all_fields:
            vpc_id = loadbalancer["vpc_id"]
            if vpc_id and not is_placeholder(vpc_id) and not loadbalancer["guaranteed"]:
                # A shared load balancer needs the VPC only to choose among subnets that have the same name.
                options["vpc"] = self._reference("vpc", vpc_id)
            if loadbalancer["publicip_id"]:
                options.update(self._public_ip_options(loadbalancer))
        return _without(options, *ADDRESS_OF_SUBNET.values())

    def _public_ip_options(self, loadbalancer: Record) -> Record:
        """Return the option that binds the public IP by its name, or the option that creates a similar public IP."""
        public_ip_id = loadbalancer["publicip_id"]
        try:
            public_ip = self._read_public_ip(public_ip_id)
        except RequestFailed as error:
            if error.status != 403:
                raise
            text = (
                "The export leaves out the public IP, because it cannot be read (HTTP 403). "
                "A copy is private unless you add public_ip."
            )
            self._warn(Code.DENIED, text, public_ip_id)
            return {}
        if public_ip.get("alias"):
            return {"public_ip": public_ip["alias"]}
        bandwidth = public_ip.get("bandwidth") or {}
        # The share type PER means that the bandwidth is not shared with other public IPs.
        has_own_bandwidth = bool(bandwidth.get("size")) and bandwidth.get("share_type") == "PER"
        if not (loadbalancer["guaranteed"] and has_own_bandwidth):
            text = (
                "The export leaves out the public IP, because it has no name. "
                "A copy is private unless you add public_ip."
            )
            self._warn(Code.INCOMPLETE_EXPORT, text, public_ip_id)
            return {}
        text = "The public IP has no name, so a copy gets a new public IP with the same settings, which is billed."
        self._warn(Code.INCOMPLETE_EXPORT, text, public_ip_id)
        return {"publicip": _similar_public_ip(public_ip)}

    def _read_public_ip(self, public_ip_id: str) -> Record:
        if is_placeholder(public_ip_id):
            return {}
        return self._catalog.api.other_services.public_ip(public_ip_id) or {}

    def _members(self, members: Sequence[Record]) -> list[Record]:
        has_servers = any(member["instance_id"] for member in members)
        server_names = self._server_names() if has_servers else {}

        def is_found_by_server_name(member: Record) -> bool:
            return member["instance_id"] in server_names and self._has_primary_address(member)

        entries = super()._members(members)
        for index, uses_server_name in enumerate(parallel_map(is_found_by_server_name, members)):
            if uses_server_name:
                server_name = server_names[members[index]["instance_id"]]
                entries[index] = {"server": server_name, **_without(entries[index], "address", "subnet")}
            else:
                text = (
                    "A member keeps its address in the export, because no server name identifies it. "
                    "Check that the address is correct for the copy."
                )
                self._warn(Code.INCOMPLETE_EXPORT, text)
        return entries

    def _has_primary_address(self, member: Record) -> bool:
        """Tell whether the member has the address that the option ``server`` would choose."""
        try:
            primary = server_location(self._catalog, member["instance_id"], subnet=None, option_prefix="")
        except InvalidInput:
            return False
        return bool(primary and primary["address"] == member["address"])

    def _server_names(self) -> dict[str, str]:
        """Return the names that identify a server in the load balancer's VPC, by the server's id."""
        try:
            servers = self._catalog.external.all_servers()
        except RequestFailed as error:
            if error.status != 403:
                raise
            return {}
        servers = [server for server in servers if may_be_in_vpc(server, self._loadbalancer["vpc_id"])]
        counts = Counter(server["name"] for server in servers)
        unique = [server for server in servers if counts[server["name"]] == 1]
        return {server["id"]: server["name"] for server in unique if is_usable_name(server["name"])}


def _without(options: Record, *names: str) -> Record:
    return {name: value for name, value in options.items() if name not in names}


def _names_unreadable(noun: str, cause: ElbError) -> Problem:
    is_denied = any(problem.code is Code.DENIED for problem in cause.problems)
    code = Code.DENIED if is_denied else Code.REQUEST_FAILED
    text = f"A portable export needs the name of each {noun}, but the names cannot be read. {as_sentence(cause)}"
    return Problem(code, "portable", text)


def _similar_public_ip(public_ip: Record) -> Record:
    """Return the value of the option ``publicip`` that creates a public IP with the same type and bandwidth."""
    option: Record = {}
    network_type = public_ip.get("network_type") or public_ip.get("publicip_pool_name")
    if network_type:
        option["network_type"] = network_type
    bandwidth = public_ip["bandwidth"]
    option["bandwidth"] = {
        "name": bandwidth.get("name") or "bandwidth",
        "size": bandwidth["size"],
        "charge_mode": bandwidth.get("charge_mode") or "traffic",
        "share_type": bandwidth["share_type"],
    }
    return option
