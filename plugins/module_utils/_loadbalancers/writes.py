# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Split the creation or update of a load balancer into the requests that the API needs.

``comparison.split`` takes the given fields out of a write, and sends each of them with the given class of write.
A load balancer is either dedicated or shared. The API's field for dedicated is ``guaranteed``.
"""

from __future__ import annotations

import dataclasses

from .._engine.comparison import Comparison
from .._engine.writes import Create, Update, Write
from .._resources.loadbalancer import DELETION_PROTECTION
from .._tasks.tagging import SetTags, tag_writes
from .binding import SetPublicIp
from .zones import ZONES, MoveZones


def split_write(comparison: Comparison, write: Create | Update) -> list[Write]:
    if isinstance(write, Update):
        return _split_update(comparison, write)
    if comparison.after["guaranteed"]:
        return _split_dedicated_creation(comparison, write)
    return _split_shared_creation(comparison, write)


def _split_update(comparison: Comparison, update: Update) -> list[Write]:
    writes: list[Write] = []
    for write in comparison.split(update, {ZONES: MoveZones, "tags": SetTags, "publicip_id": SetPublicIp}):
        # The API cannot change these two fields in one request.
        if isinstance(write, Update) and write.values.keys() >= {"elb_virsubnet_ids", "ip_target_enable"}:
            other_values = {name: value for name, value in write.values.items() if name != "ip_target_enable"}
            writes.append(dataclasses.replace(write, values=other_values))
            writes.append(dataclasses.replace(write, values={"ip_target_enable": True}))
        else:
            writes.append(write)
    return writes


def _split_dedicated_creation(comparison: Comparison, creation: Create) -> list[Write]:
    values = dict(creation.values)
    if "publicip_id" in values:
        # The creation itself can bind the public IP.
        values["publicip_ids"] = [values.pop("publicip_id")]
    return comparison.split(dataclasses.replace(creation, values=values), tag_writes(comparison))


def _split_shared_creation(comparison: Comparison, creation: Create) -> list[Write]:
    """A shared load balancer is created through an API version without protection, tags and public IPs."""
    values = dict(creation.values)
    is_protected = values.pop(DELETION_PROTECTION, False)
    creation = dataclasses.replace(creation, values=values)
    writes = comparison.split(creation, {"tags": SetTags, "publicip_id": SetPublicIp})
    if is_protected:
        # The protection comes right after the creation.
        writes.insert(1, Update(creation.kind, creation.id, creation.change, values={DELETION_PROTECTION: True}))
    return writes
