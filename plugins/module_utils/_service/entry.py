# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""One entry of a service spec, such as a pool or a listener.

A spec describes a whole service for ``elb_service``. Each entry wraps the task of a single-resource module.
A policy table is the list of a listener's policies. An ``expect`` is a listener's option that tests its routing.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import cached_property

from .._engine.task import Reference, Task
from .._listeners.listener_task import ListenerTask


@dataclass(frozen=True, eq=False)
class Entry:
    """A module's task, together with its place in the spec."""

    # The spec's key that lists the entry, such as ``pools``. Three nested options become separate entries, with the
    # sections ``access_log``, ``l7policies`` (a listener's policy table) and ``expect``.
    section: str
    task: Task
    # The value by which other entries refer to the resource, whatever its real id turns out to be. It is one of:
    # - the cloud id, if the spec gives the option ``id``
    # - a placeholder (a made-up id), if the spec gives no ``id``
    # - empty, for an access log, a policy table or an ``expect``, because no entry refers to those
    entry_id: str = ""
    # For a policy table or an ``expect``, the entry id of the listener.
    parent_listener: str = ""
    # For a listener, a policy table or an ``expect``, the listener's name and id. Contains "" if neither is given.
    listener_references: frozenset[str] = frozenset()
    # The entry id, name or id of the spec's load balancer.
    loadbalancer: str = ""

    @property
    def title(self) -> str:
        """Return how messages and diffs name the entry, such as ``pools[0] (web)``."""
        # The prefix ends in a dot, as in ``pools[0].``.
        prefix = self.task.option_prefix
        path = prefix + "policies" if self.parent_listener else prefix[:-1]
        name = self.task.locator.name
        return f"{path} ({name})" if name else path

    @property
    def provides(self) -> list[Reference]:
        """Return the references by which other entries can refer to this entry's resource."""
        if self.task.absent:
            return []
        return [(self.task.returns, reference) for reference in (self.entry_id, self.task.locator.name) if reference]

    @cached_property
    def refers_to(self) -> list[Reference]:
        return [("loadbalancer", self.loadbalancer), *self.task.references()]

    def without_default_pool(self) -> Entry | None:
        """Return a listener's entry without its default pool, or None if there is no such option to leave out."""
        if not isinstance(self.task, ListenerTask):
            return None
        task = self.task.without_default_pool()
        return dataclasses.replace(self, task=task) if task else None
