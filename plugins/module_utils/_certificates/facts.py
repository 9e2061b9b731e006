# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Subject, names and expiry, as results and diffs show them."""

from __future__ import annotations

import re
from datetime import datetime, timezone

from .._schema.field import Record
from .chain import Chain

# API v3 writes a T and a Z. The others write a T or a space, and leave the zone out.
CLOUD_TIME = re.compile(r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(\.\d+)?Z?")
NO_FACTS: Record = {"subject": None, "common_name": None, "subject_alternative_names": [], "expire_time": None}


def facts_of(record: Record) -> Record:
    """Return what the record's PEM text says; empty if that cannot be read."""
    leaf = Chain(record["certificate"], record["type"] == "client").leaf
    if not leaf:
        return {}
    return {
        "subject": leaf.subject,
        "common_name": leaf.common_name,
        "subject_alternative_names": list(leaf.names),
        "expire_time": as_text(leaf.ends),
    }


def with_facts(record: Record) -> Record:
    """Return a record as a result. The text outranks the cloud's account of it, which no dry run has."""
    result, reported = {**record, "subject": None, **facts_of(record)}, record["expire_time"]
    if reported_expiry(record) and not reported.endswith("Z") and result["expire_time"] != reported:
        # Playbooks parse the time as their API version spells it.
        result["expire_time"] = result["expire_time"].removesuffix("Z").replace("T", reported[len("2030-01-31")])
    return result


def reported_expiry(record: Record) -> datetime | None:
    found = CLOUD_TIME.fullmatch(str(record["expire_time"]))
    try:
        return datetime.fromisoformat(f"{found[1]}T{found[2]}").replace(tzinfo=timezone.utc) if found else None
    except ValueError:
        return None


def as_text(moment: datetime) -> str:
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")
