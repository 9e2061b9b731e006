# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find out which settings are missing from an export or an undo, because an older API version does not show them."""

from __future__ import annotations

from .._resources.ipgroup import access_control_type
from .._schema.field import Record
from .._state.catalog import Catalog


def not_shown_by_version(
    catalog: Catalog, loadbalancer: Record, listeners: list[Record], include_loadbalancer: bool
) -> str:
    """Return a phrase that lists the settings of these resources that the API version hides, or an empty string.

    Without ``include_loadbalancer``, the tags and the public IP of the load balancer do not count.
    """
    if catalog.dialect.shows_all_fields:
        return ""
    v3_loadbalancer = catalog.read_as_v3("loadbalancer", [loadbalancer])[0]
    v3_listeners = catalog.read_as_v3("listener", listeners)
    if v3_loadbalancer["guaranteed"]:
        return "the settings that only a dedicated load balancer has"
    records = list(v3_listeners)
    if include_loadbalancer:
        records.append(v3_loadbalancer)
    gaps = []
    if any(map(access_control_type, v3_listeners)):
        gaps.append("the access control of the listeners")
    if any(record["tags"] for record in records):
        gaps.append("the tags")
    if any(record.get("publicip_id") for record in records):
        gaps.append("the public IP")
    return " and ".join(gaps)
