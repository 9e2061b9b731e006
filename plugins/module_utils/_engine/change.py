# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A change to one resource. Results, dry runs, approvals and undos all describe a change with this type."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from .._resources.kinds import RESOURCES
from .._schema.field import Field, Record
from .._schema.values import differing_fields

if TYPE_CHECKING:
    from .writes import ApiWrite


@dataclass(eq=False)
class Change:
    """One item of a task's ``changes``. It may take several requests."""

    kind: str
    id: str
    name: str
    # create, update or delete.
    action: str
    # The names of the options that it sets.
    options: tuple[str, ...] = ()
    # The resource's whole record. ``before`` is None for a new resource, and ``after`` is None for a deleted one.
    before: Record | None = None
    after: Record | None = None
    # For a part of another resource, such as a member, the id of that resource.
    parent_id: str = ""

    # A spec describes a whole service for ``elb_service``, and an entry is one resource in it.
    # The remaining fields are set only for a spec, by _service/change_details.py. A summary and an undo need these
    # details. They are stored in advance, because after a failure the cloud may no longer answer.

    # The first request for this change. None if the change only moves a policy.
    first_write: ApiWrite | None = None
    # The position of this change among the changes of its entry in the spec.
    position: int = 0
    # The record of a member's or monitor's pool, of a policy's listener, or of an access log's load balancer.
    parent: Record = field(default_factory=dict)
    # The names of the resources that this resource refers to, by id.
    names: dict[str, str] = field(default_factory=dict)
    # For a new or deleted resource, the ids of the existing resources that have its name.
    same_name_ids: list[str] = field(default_factory=list)
    # For a policy, the policy that follows it after the change. Empty for the last of several policies.
    next_policy: Record | None = None
    # For a new or deleted pool, the listeners that get or lose it as their default pool.
    listeners: list[Record] = field(default_factory=list)
    # For a listener on which advanced forwarding (``enhance_l7policy_enable``) is turned on, its policies before that.
    policies_before: list[Record] = field(default_factory=list)
    # For a certificate that gets its first domain, whether a listener uses it.
    is_in_use: bool = False

    @property
    def record(self) -> Record:
        """Return the resource's latest known record."""
        return self.after or self.before or {}

    @property
    def changed_fields(self) -> list[Field]:
        """Return the fields that an update changes. The list is empty for a creation or a deletion."""
        if not (self.before and self.after):
            return []
        return differing_fields(RESOURCES[self.kind], self.before, self.after)

    def name_of(self, _kind: str, resource_id: str) -> str:
        """Return the name of a resource that this resource refers to."""
        return self.names.get(resource_id, resource_id)

    def as_result(self) -> Record:
        return {"resource": self.kind, "name": self.name, "action": self.action, "fields": list(self.options)}
