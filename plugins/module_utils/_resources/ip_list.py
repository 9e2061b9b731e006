# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The entries of an IP address group. The user gives them as a list, or as the text of a file."""

from __future__ import annotations

import ipaddress
import re
from collections.abc import Iterator

from .._errors import InvalidInput, raise_if_any
from .._problems import Code, Problem
from .._schema.field import Record
from .._schema.options import SURROGATE
from .._schema.sizes import LONGEST_TEXT, MOST_ITEMS, quoted, too_long
from .common import normalize_address

MOST_ENTRIES = 300
LONGEST_DESCRIPTION = 255
LINE_END = re.compile(r"\r\n|\r|\n")
BYTE_ORDER_MARK = "\ufeff"


def normalize_network(text: str) -> str:
    """Return the standard spelling of an address, a network or a range. Raise ValueError for other text."""
    blocks: list[ipaddress.IPv4Network | ipaddress.IPv6Network]
    try:
        if "-" in text:
            first, last = (ipaddress.ip_address(normalize_address(end)) for end in text.split("-"))
            blocks = list(ipaddress.summarize_address_range(first, last))
        else:
            address, slash, length = text.strip().partition("/")
            blocks = [ipaddress.ip_network(normalize_address(address) + slash + length, strict=False)]
    except (TypeError, ValueError):
        expected = "an address, a network such as 192.0.2.0/24, or a range from the first address to the last"
        raise ValueError(f"The value must be {expected}, not {quoted(text)}.") from None
    if len(blocks) > 1:
        # The range is not a single network, so it stays a range.
        return f"{blocks[0].network_address}-{blocks[-1].broadcast_address}"
    network = blocks[0]
    return str(network.network_address if network.num_addresses == 1 else network)


def too_many_entries(count: int) -> str:
    return f"An IP address group can have at most {MOST_ENTRIES} entries, not {count}."


def entries_as_list(given: object) -> object:
    """Return the option ``ip_list`` as a list of mappings. The caller reports a value of any other type."""
    if isinstance(given, str):
        return _entries_in_text(given)
    if not isinstance(given, list):
        return given
    _refuse_huge_list(len(given))
    return [{"ip": item} if isinstance(item, (str, int, float)) else item for item in given]


def _invalid(message: str) -> Problem:
    return Problem(Code.INVALID_VALUE, "", message)


def _refuse_huge_list(count: int) -> None:
    # The task checks the exact limit, because it knows which entries are duplicates.
    if count > MOST_ITEMS:
        raise InvalidInput(_invalid(too_many_entries(count)))


def _entries_in_text(text: str) -> list[Record]:
    if "PRIVATE KEY-----" in text:
        # The errors about single lines would quote the key.
        raise InvalidInput(_invalid("The text contains a private key, not addresses."))
    if "\0" in text:
        raise InvalidInput(_invalid("The value is binary or UTF-16 text. Save the file as UTF-8."))
    if len(text) > LONGEST_TEXT:
        # Such a long text is not parsed. Most often it has too many lines, which makes the more helpful message.
        _refuse_huge_list(text.strip().count("\n") + 1)
        raise InvalidInput(_invalid(too_long(text)))
    numbered = list(_numbered_entries(text))
    _refuse_huge_list(len(numbered))
    if not numbered:
        # An empty file or variable must not remove all addresses from a group that is in use.
        raise InvalidInput(_invalid("The text has no address. To empty the group, set this option to []."))
    errors: list[Problem] = []
    for line_number, entry in numbered:
        errors.extend(_entry_errors(entry, line_number))
    raise_if_any(errors)
    return [entry for _line_number, entry in numbered]


def _numbered_entries(text: str) -> Iterator[tuple[int, Record]]:
    """Yield each entry with the number of its line."""
    # If several files were joined, the text may have several byte order marks.
    lines = LINE_END.split(text.replace(BYTE_ORDER_MARK, ""))
    for number, line in enumerate(lines, start=1):
        # The console writes "address | description". A description may hold # and commas.
        before_separator, separator, description = line.partition("|")
        addresses, comment_sign, _comment = before_separator.partition("#")
        if separator and not comment_sign:
            yield number, {"ip": addresses.strip(), "description": description.strip()}
            continue
        for address in addresses.split(","):
            if address.strip():
                yield number, {"ip": address.strip()}


def _entry_errors(entry: Record, line_number: int) -> Iterator[Problem]:
    try:
        normalize_network(entry["ip"])
    except ValueError as error:
        yield _invalid(f"There is an error in line {line_number}. {error}")
    description = entry.get("description", "")
    if len(description) > LONGEST_DESCRIPTION:
        limit = f"at most {LONGEST_DESCRIPTION} characters"
        yield _invalid(f"The description in line {line_number} must have {limit}, not {len(description)}.")
    elif SURROGATE.search(description):
        yield _invalid(f"The description in line {line_number} is not UTF-8 text. Save the file as UTF-8.")
