"""The entries of an IP group: what each spelling means, and which of two equal ones survives."""

from __future__ import annotations

from dataclasses import dataclass
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_interface

from ..cloud import Call
from ..errors import invalid, require
from ..messages import Json

Address = IPv4Address | IPv6Address


@dataclass(frozen=True)
class Entry:
    """Equal for equal spellings. Host bits count, because no source says that they are dropped."""

    short: str
    first: Address
    last: Address

    def holds(self, address: Address) -> bool:
        return address.version == self.first.version and int(self.first) <= int(address) <= int(self.last)


def parse_entry(text: str) -> Entry:
    address, slash, prefix = text.partition("/")
    try:
        # Python also reads zones and netmasks, which no source allows.
        if "%" in text or (slash and not prefix.isdecimal()):
            raise ValueError(text)
        if "-" in text:
            first, last = map(ip_address, text.split("-"))
            require(first.version == last.version and int(first) < int(last), f"Range {text} must end above its start.")
            return Entry(f"{first}-{last}", first, last)
        interface = ip_interface(text)
    except ValueError:
        raise invalid(f"Invalid input for ip: {text!r} is not an IP address or a CIDR block.") from None
    network = interface.network
    return Entry(str(ip_address(address) if network.num_addresses == 1 else interface), network[0], network[-1])


def merged(call: Call, items: list[Json]) -> list[Json]:
    """One item for each meaning, with the last description."""
    kept: dict[Entry, Json] = {}
    for item in items:
        text = _accepted(call, item)
        entry = parse_entry(text)
        spellings = {
            "first": kept[entry]["ip"] if entry in kept else text,
            "last": text,
            "short": entry.short,
            "cidr": f"{entry.short}/{entry.first.max_prefixlen}" if entry.first == entry.last else entry.short,
        }
        kept[entry] = {"ip": spellings[call.switches.ipgroup_spelling], "description": item["description"]}
    return list(kept.values())


def _accepted(call: Call, item: Json) -> str:
    text: str = item["ip"]
    entry = parse_entry(text)
    if call.otc:
        require("-" not in text, f"Invalid input for ip: {text!r} is not an IP address or a CIDR block.")
        require(entry.first.version == 4 or call.switches.ipgroup_ipv6_on_otc, "IPv6 entries are not supported.")
        require(not set(item["description"]) & set("<>"), "The description of an entry cannot hold < or >.")
    return str(ip_interface(text).network) if call.switches.normalise_addresses and "/" in text else text
