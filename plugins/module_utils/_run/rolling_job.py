# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The module ``elb_rolling``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from .._placeholders import is_placeholder
from .._pools.query import with_children
from .._releases.drain import Drain
from .._releases.host import Host, Membership, chosen_pools, pool_references
from .._releases.restore import Restore
from .._releases.rolling import Limits
from .._resources.member import member_label
from .._schema.field import Field, Record
from .._schema.options import OptionParser, argument_spec
from .jobs import Job, Module, Run

A_DAY = 86400
FIELDS = (
    Field("action", choices=("drain", "restore")),
    Field("loadbalancer", bounds=(1, 255)),
    Field("address"),
    Field("server_id"),
    Field("port", "int", bounds=(0, 65535)),
    Field("min_healthy", "int", bounds=(0, 10000)),
    *(Field(name, "int", bounds=(0, A_DAY)) for name in ("drain_seconds", "online_timeout", "stable_seconds")),
)
DEFAULTS = {"port": 0, "min_healthy": 1, "drain_seconds": 30, "online_timeout": 300}


def _prepare(arguments: Mapping[str, Any], parser: OptionParser) -> Job:
    options = parser.fields(FIELDS, arguments)
    if not (arguments.get("address") or arguments.get("server_id")):
        parser.errors.append("address: is required unless server_id is given")
    if arguments.get("server_id") and not parser.dialect.reports_member_servers:
        parser.errors.append(f"server_id: needs API version v3, not {parser.dialect.version}")

    def job(run: Run) -> Record:
        before = _find(run, options, pool_references(arguments.get("pools")))
        limits = Limits(**{item.name: options[item.name] for item in fields(Limits) if item.name in options})
        with run.writer() as writer:
            rolling = (Drain if options["action"] == "drain" else Restore)(writer, before, limits)
            rolling.run()
        after = rolling.memberships
        is_changed = bool(run.journal.made)
        run.diff = {"before": _view(before if is_changed else ()), "after": _view(after if is_changed else ())}
        return {"members": [membership.result(membership.member) for membership in after]}

    return job


def _find(run: Run, options: Record, references: Sequence[str]) -> list[Membership]:
    catalog = run.catalog
    host = Host.known_by(options.get("address", ""), options.get("server_id", ""), options["port"])
    loadbalancer = catalog.resolve("loadbalancer", options["loadbalancer"], "loadbalancer", own=True)
    found = catalog.search("pool", loadbalancer_id=loadbalancer)
    found.sort(key=lambda pool: (pool["name"], is_placeholder(pool["id"]), pool["id"]))
    # In a dry run, another collection may have yet to make the pools.
    is_known = found or not run.check_mode
    memberships = (
        host.memberships(with_children(catalog, chosen_pools(found, references)), bool(references)) if is_known else []
    )
    if not memberships:
        catalog.warnings.append("No member of the host is known yet; the real run fails unless it has one by then.")
    return memberships


def _view(memberships: Sequence[Membership]) -> Record:
    members = [
        {"pool": pool["name"], "member": member_label(member), "name": member["name"], "weight": member["weight"]}
        for pool, member in memberships
    ]
    return {"members": members} if members else {}


def _options() -> dict[str, Any]:
    options = {**argument_spec(FIELDS), "pools": {"type": "raw"}}
    for name, value in DEFAULTS.items():
        options[name]["default"] = value
    for name in ("action", "loadbalancer"):
        options[name]["required"] = True
    return options


ROLLING = Module(_options(), _prepare, writes=True)
