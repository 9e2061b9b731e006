# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_ipgroup``. One call replaces the whole list, so no address is missing on the way."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

from .._engine.comparison import Comparison, describe, join_names
from .._engine.huawei_only import warn_about
from .._listeners.access_control import admits_nobody
from .._resources.ip_list import MOST_ENTRIES, too_many_entries
from .._resources.ipgroup import IPGROUP
from .._schema.field import Record
from .._schema.options import OptionParser, argument_spec
from .._state.catalog import Catalog
from .._tasks.scope import ID_OPTION
from .project_task import ProjectTask, listeners_using


class IpGroupTask(ProjectTask):
    returns = "ipgroup"
    resource = IPGROUP
    options = {**ID_OPTION, **argument_spec(IPGROUP.fields)}

    def __init__(self, arguments: Mapping[str, Any], parser: OptionParser, prefix: str = "") -> None:
        super().__init__(arguments, parser, prefix)
        count = len({entry["ip"] for entry in self._wanted.get("ip_list", ())})
        # An export or an undo states what the cloud has held, perhaps under a higher quota. The quota judges those.
        if count > MOST_ENTRIES and not (parser.from_export or self.absent):
            parser.errors.append(f"{prefix}ip_list: {too_many_entries(count)}")

    def with_entries(self, entries: list[Record]) -> IpGroupTask:
        other = copy.copy(self)
        other._wanted = {**self._wanted, "ip_list": entries}
        return other

    def _detachment(self, catalog: Catalog) -> str:
        # Huawei Cloud may keep a group that is to be detached.
        return "ipgroup: {ipgroup: []}" if catalog.dialect.can_detach_ipgroups else "another group in its place"

    def _warnings(self, catalog: Catalog, comparison: Comparison) -> list[str]:
        if not catalog.dialect.accepts_ip_ranges and any(
            "-" in entry["ip"] for entry in comparison.body.get("ip_list", ())
        ):
            warn_about(catalog, comparison, f"{self.prefix}ip_list", "a range as an entry")
        group = comparison.before
        if not group or comparison.body.get("ip_list") != []:
            return []
        closed = [item for item in listeners_using(catalog, group) if admits_nobody(catalog, item, group["id"])]
        users = join_names(sorted(describe("listener", item) for item in closed))
        return [f"{self.prefix}ip_list: this empties the whitelist of the {users}, which then admits nobody."] * bool(
            users
        )
