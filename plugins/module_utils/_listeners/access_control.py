# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A listener's access control: which clients its IP address groups let in, and how to detach the groups."""

from __future__ import annotations

from collections.abc import Iterator

from .. import _backoff
from .._backoff import polls
from .._engine.apply import Applier
from .._engine.comparison import Comparison
from .._engine.writes import SetField
from .._errors import RequestFailed
from .._problems import Code, Problem
from .._resources.ipgroup import access_control_type, groups_of
from .._schema.field import Record
from .._state.catalog import Catalog

GROUP_MAY_STAY_WARNING = Problem(
    Code.NOTICE,
    "ipgroup",
    "Huawei Cloud documents no way to detach an IP address group. If the cloud does not detach the group, "
    "access control is switched off instead. The group then stays in use until the listener gets another group.",
)


def admits_nobody(catalog: Catalog, listener: Record, emptied_group_id: str = "") -> bool:
    """Tell whether the listener has a whitelist without entries. The group ``emptied_group_id`` counts as empty."""
    if access_control_type(listener) != "white":
        return False
    for group_id in groups_of(listener):
        if group_id == emptied_group_id:
            continue
        group = catalog.get_if_allowed("ipgroup", group_id)
        # A group that cannot be read may have entries.
        if not group or group["ip_list"]:
            return False
    return True


def detaches_groups(wanted: Record) -> bool:
    access_control = wanted.get("ipgroup") or {}
    return access_control.get("ipgroup_id") == []


def access_warnings(catalog: Catalog, comparison: Comparison) -> Iterator[Problem]:
    """Yield the warnings about a change to the access control. Their paths are relative to the listener."""
    if "ipgroup" not in comparison.body:
        return
    if not catalog.dialect.accepts_several_ipgroups and len(groups_of(comparison.after)) > 1:
        text = (
            "Most of the vendor's documents say that Open Telekom Cloud accepts only one group. "
            "The cloud decides whether to accept it."
        )
        yield Problem(Code.DISPUTED, "ipgroup.ipgroup", text)
    if admits_nobody(catalog, comparison.after):
        yield Problem(Code.TRAFFIC_RISK, "ipgroup", "The whitelist is empty, so the listener blocks all clients.")


class DetachGroups(SetField):
    """Detach a listener's IP address groups. If the cloud does not do that, switch the access control off."""

    def send_requests(self, applier: Applier) -> None:
        if not self._try_to_detach(applier):
            # The planned value, ``self.new``, switches the access control off.
            self._send_access_control(applier, self.new)

    def _try_to_detach(self, applier: Applier) -> bool:
        """Return False if the cloud refuses the request, or accepts the request but keeps the groups."""
        try:
            # An empty value asks the cloud to detach the groups.
            self._send_access_control(applier, value={})
        except RequestFailed as error:
            if error.status != 400 or error.is_temporary:
                raise
            return False
        for _poll in polls(_backoff.READ_LAG_SECONDS):
            listener = applier.api.show("listener", self.id) or {}
            if not groups_of(listener):
                return True
        return False

    def _send_access_control(self, applier: Applier, value: Record) -> None:
        values = {"ipgroup": value}
        self.send_step(applier, lambda: applier.api.update("listener", self.id, parent_id="", values=values), self.new)
