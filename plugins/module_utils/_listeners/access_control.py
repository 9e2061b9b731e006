# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a listener's IP address groups let in, and how it lets go of them."""

from __future__ import annotations

from collections.abc import Iterator

from .. import _backoff
from .._backoff import polls
from .._engine.apply import Applier
from .._engine.comparison import Comparison
from .._engine.writes import SetField
from .._errors import RequestFailed
from .._resources.ipgroup import enforced_as, groups_of
from .._schema.field import Record
from .._state.catalog import Catalog

MAY_STAY = (
    "ipgroup: Huawei Cloud documents no way to detach a group. Where it does not, access control is switched off "
    "instead, and the group stays in use until the listener gets another."
)


def admits_nobody(catalog: Catalog, listener: Record, emptied: str = "") -> bool:
    """Tell whether it is a whitelist without an entry, once the group ``emptied`` has none."""
    groups = (catalog.get_if_allowed("ipgroup", item) for item in groups_of(listener) if item != emptied)
    return enforced_as(listener) == "white" and all(group and not group["ip_list"] for group in groups)


def detaches(wanted: Record) -> bool:
    return (wanted.get("ipgroup") or {}).get("ipgroup_id") == []


def access_warnings(catalog: Catalog, comparison: Comparison) -> Iterator[str]:
    if "ipgroup" not in comparison.body:
        return
    if not catalog.dialect.accepts_several_ipgroups and len(groups_of(comparison.after)) > 1:
        yield "ipgroup.ipgroup: by most sources, Open Telekom Cloud takes only one group. The cloud decides."
    if admits_nobody(catalog, comparison.after):
        yield "ipgroup: the whitelist is empty, so the listener admits nobody."


class DetachGroups(SetField):
    """Detach a listener's IP address groups. If the cloud does not do that, switch its access control off."""

    def send_requests(self, applier: Applier) -> None:
        api = applier.api
        try:
            self.send_step(applier, lambda: api.update("listener", self.id, "", {"ipgroup": {}}), self.new)
        except RequestFailed as error:
            if error.status != 400 or error.is_temporary:
                raise
        else:
            if any(not groups_of(api.show("listener", self.id) or {}) for _poll in polls(_backoff.READ_LAG_SECONDS)):
                return
        self.send_step(applier, lambda: api.update("listener", self.id, "", {"ipgroup": self.new}), self.new)
