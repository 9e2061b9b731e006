# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_ipgroup``. An entry is one item of the group's ``ip_list``.

One request replaces the whole list, so an address that stays is never missing during a change.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

from .._engine.comparison import Comparison, describe_with_id, join_names
from .._engine.huawei_only import warn_about_huawei_only_part
from .._listeners.access_control import admits_nobody
from .._problems import Code, Problem
from .._resources.ip_list import MOST_ENTRIES, too_many_entries
from .._resources.ipgroup import IPGROUP
from .._schema.field import Record
from .._schema.options import OptionParser
from .._state.catalog import Catalog
from .._state.reader import ids_of
from .project_task import ProjectTask, listeners_using


class IpGroupTask(ProjectTask):
    resource = IPGROUP

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, option_prefix: str = "") -> None:
        super().__init__(arguments, parser, option_prefix)
        count = len({entry["ip"] for entry in self._wanted.get("ip_list", ())})
        # An export or an undo lists entries that the cloud has accepted before, perhaps under a higher quota.
        # So MOST_ENTRIES is not applied to them, and only the cloud's own quota limits them.
        if count > MOST_ENTRIES and not (parser.from_export or self.absent):
            parser.errors.append(Problem(Code.INVALID_VALUE, f"{option_prefix}ip_list", too_many_entries(count)))

    def with_entries(self, entries: list[Record]) -> IpGroupTask:
        """Return a copy of this task that wants other entries in the group."""
        task = copy.copy(self)
        task._wanted = {**self._wanted, "ip_list": entries}
        return task

    def _how_to_detach(self, catalog: Catalog) -> str:
        if catalog.dialect.can_detach_ipgroups:
            return "To detach the group, set ipgroup: {ipgroup: []} on each listener."
        # Huawei Cloud may keep a group that a task tries to detach.
        return "To detach the group, give each listener another group in its place."

    def _warnings(self, catalog: Catalog, comparison: Comparison) -> list[Problem]:
        entries = comparison.body.get("ip_list")
        # None means that the request leaves the entries as they are. An empty list removes all entries.
        if entries is None:
            return []
        if not catalog.dialect.accepts_ip_ranges and any("-" in entry["ip"] for entry in entries):
            warn_about_huawei_only_part(catalog, comparison, f"{self.option_prefix}ip_list", "a range as an entry")
        if comparison.before and not entries:
            return self._empty_whitelist_warnings(catalog, comparison.before)
        return []

    def _empty_whitelist_warnings(self, catalog: Catalog, group: Record) -> list[Problem]:
        """Return a warning if listeners let no client in after the group has lost all its entries."""
        listeners = listeners_using(catalog, group)
        blocked = [listener for listener in listeners if admits_nobody(catalog, listener, emptied_group_id=group["id"])]
        if not blocked:
            return []
        names = sorted(describe_with_id("listener", listener) for listener in blocked)
        text = f"This change empties the whitelist of the {join_names(names)}. An empty whitelist blocks all clients."
        return [Problem(Code.TRAFFIC_RISK, f"{self.option_prefix}ip_list", text, tuple(ids_of(blocked)))]
