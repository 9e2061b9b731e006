# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The format version of a spec. An export gets the lowest that can hold it, so that older releases read it."""

from __future__ import annotations

from .._resources.ipgroup import ACCESS_CONTROL
from .._schema.field import Record

FORMAT_VERSIONS = (1, 2)
LATEST_FORMAT = FORMAT_VERSIONS[-1]
PARTS_OF_2 = {"ipgroups", "security_policies"}
OPTIONS_OF_2 = {"tags", "purge_tags", "public_ip", "access_log", "security_policy"}


def stamped(spec: Record, needs_latest: bool = False) -> Record:
    entries = [entry for entry in (spec["loadbalancer"], *spec.get("listeners", ())) if isinstance(entry, dict)]
    is_newer = (
        needs_latest
        or spec.keys() & PARTS_OF_2
        or any(
            entry.keys() & OPTIONS_OF_2 or "ipgroup" in entry.get(ACCESS_CONTROL.option_name, ()) for entry in entries
        )
    )
    return {"format_version": LATEST_FORMAT if is_newer else 1, **spec}
