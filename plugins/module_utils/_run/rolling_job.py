# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The module ``elb_rolling``, which drains or restores one host.

To "drain" a host is to stop new traffic to it before a deploy, and to "restore" it is to send traffic again.
A "membership" is the host's member in one pool.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from .._placeholders import is_placeholder
from .._pools.query import with_children
from .._problems import Code, Problem
from .._releases.drain import Drain
from .._releases.host import Host, Membership, chosen_pools, pool_references
from .._releases.restore import Restore
from .._releases.rolling import Limits
from .._resources.member import member_label
from .._schema.field import Field, Record
from .._schema.options import OptionParser, argument_spec
from .jobs import Job, Module, Run

SECONDS_PER_DAY = 86400
FIELDS = (
    Field("action", choices=("drain", "restore")),
    Field("loadbalancer", bounds=(1, 255)),
    Field("address"),
    Field("server_id"),
    Field("port", "int", bounds=(0, 65535)),
    Field("min_healthy", "int", bounds=(0, 10000)),
    Field("drain_seconds", "int", bounds=(0, SECONDS_PER_DAY)),
    Field("online_timeout", "int", bounds=(0, SECONDS_PER_DAY)),
    Field("stable_seconds", "int", bounds=(0, SECONDS_PER_DAY)),
)
DEFAULTS = {"port": 0, "min_healthy": 1, "drain_seconds": 30, "online_timeout": 300}


def _prepare(arguments: Mapping[str, Any], parser: OptionParser) -> Job:
    options = parser.fields(FIELDS, arguments)
    if not (arguments.get("address") or arguments.get("server_id")):
        text = "This option is required unless server_id is given."
        parser.errors.append(Problem(Code.MISSING_OPTION, "address", text))
    if arguments.get("server_id") and not parser.dialect.reports_member_servers:
        text = f"This option needs API version v3, not {parser.dialect.version}."
        parser.errors.append(Problem(Code.UNSUPPORTED, "server_id", text))
    return lambda run: _drain_or_restore(run, options, pool_references(arguments.get("pools")))


def _drain_or_restore(run: Run, options: Record, wanted_pools: Sequence[str]) -> Record:
    """``wanted_pools`` has the names or ids in the option ``pools``."""
    before = _find_memberships(run, options, wanted_pools)
    limits = Limits(
        min_healthy=options["min_healthy"],
        drain_seconds=options["drain_seconds"],
        online_timeout=options["online_timeout"],
        stable_seconds=options.get("stable_seconds"),
    )
    action_type = Drain if options["action"] == "drain" else Restore
    with run.writer() as writer:
        action = action_type(writer, before, limits)
        action.run()
    after = action.memberships
    if run.journal.made:
        run.diff = {"before": _diff_view(before), "after": _diff_view(after)}
    else:
        run.diff = {"before": {}, "after": {}}
    return {"members": [membership.result(membership.member) for membership in after]}


def _find_memberships(run: Run, options: Record, wanted_pools: Sequence[str]) -> list[Membership]:
    catalog = run.catalog
    host = Host.from_options(options.get("address", ""), options.get("server_id", ""), options["port"])
    loadbalancer_id = catalog.resolve(
        "loadbalancer", options["loadbalancer"], path="loadbalancer", must_be_attached=True
    )
    all_pools = catalog.search("pool", loadbalancer_id=loadbalancer_id)
    all_pools.sort(key=lambda pool: (pool["name"], is_placeholder(pool["id"]), pool["id"]))
    memberships = []
    # In a dry run, a task of another collection may not have created the pools yet.
    if all_pools or not run.check_mode:
        pools = with_children(catalog, chosen_pools(all_pools, wanted_pools))
        memberships = host.memberships(pools, pools_are_listed=bool(wanted_pools))
    if not memberships:
        text = "No member of the host is known yet. The real run fails unless the host has a member by then."
        catalog.warnings.append(Problem(Code.REAL_RUN_WOULD_FAIL, "", text))
    return memberships


def _diff_view(memberships: Sequence[Membership]) -> Record:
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
