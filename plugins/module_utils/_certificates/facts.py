# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A certificate's subject, names and expiry time, as results and diffs show them."""

from __future__ import annotations

import re
from datetime import datetime, timezone

from .._schema.field import Record
from .chain import Chain

# API v3 writes 2030-01-31T12:00:00Z. The other versions leave out the Z, and may write a space instead of the T.
CLOUD_TIME = re.compile(r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(\.\d+)?Z?")
NO_FACTS: Record = {"subject": None, "common_name": None, "subject_alternative_names": [], "expire_time": None}


def facts_of(record: Record) -> Record:
    """Return what the record's PEM text says. The result is empty if the text cannot be read."""
    leaf = Chain(record["certificate"], is_bundle=record["type"] == "client").leaf
    if not leaf:
        return {}
    return {
        "subject": leaf.subject,
        "common_name": leaf.common_name,
        "subject_alternative_names": list(leaf.names),
        "expire_time": as_text(leaf.valid_until),
    }


def with_facts(record: Record) -> Record:
    """Return a record as a result. The PEM text overrides the cloud's report, because a dry run has only the text."""
    result = {**record, "subject": None, **facts_of(record)}
    reported_time = record["expire_time"]
    if reported_expiry(record) and not reported_time.endswith("Z") and result["expire_time"] != reported_time:
        # The time from the PEM text is in the format of v3. Playbooks expect the format of their API version, so
        # remove the Z, and copy the cloud's separator between the date and the time.
        separator = reported_time[len("2030-01-31")]
        result["expire_time"] = result["expire_time"].removesuffix("Z").replace("T", separator)
    return result


def reported_expiry(record: Record) -> datetime | None:
    """Return the expiry time that the cloud reports, or None if the cloud reports no valid time."""
    found = CLOUD_TIME.fullmatch(str(record["expire_time"]))
    if not found:
        return None
    try:
        return datetime.fromisoformat(f"{found[1]}T{found[2]}").replace(tzinfo=timezone.utc)
    except ValueError:
        return None


def as_text(moment: datetime) -> str:
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")
