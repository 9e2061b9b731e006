# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What stops the deletion of a listener, and the writes that delete a listener.

With the option ``cascade``, a task also deletes the listener's policies and detaches its default pool.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from .._engine.comparison import deletion, describe, describe_all, field_update, join_names
from .._engine.writes import Write
from .._policies.parent_listener import ParentListener
from .._pools.usage import policies_on_same_loadbalancers
from .._problems import Code, Problem
from .._resources.listener import LISTENER
from .._routing.evaluator import evaluation_order
from .._schema.field import Record
from .._state.catalog import Catalog
from .._state.reader import ids_of


def listener_teardown(catalog: Catalog, listener: Record) -> list[Write]:
    """Return the writes that delete a listener with its policies. The default pool is only detached."""
    policies = catalog.with_rules(ParentListener(catalog, listener["id"]).policies())
    ordered = evaluation_order(policies, advanced=bool(listener["enhance_l7policy_enable"]))
    # The last policy is deleted first, so that no request falls through to a later policy.
    writes: list[Write] = [deletion("l7policy", policy) for policy in reversed(ordered)]
    if listener["default_pool_id"]:
        writes.append(field_update(LISTENER, listener, "default_pool_id", None))
    return [*writes, deletion("listener", listener)]


def remaining_policies(catalog: Catalog, listener: Record, references_to_delete: set[str]) -> list[Record]:
    """Return the listener's policies, apart from those whose name or id is in ``references_to_delete``.

    A name that several policies share removes none of those policies.
    """
    policies = catalog.search("l7policy", listener_id=listener["id"])
    name_counts = Counter(policy["name"] for policy in policies)
    unambiguous = {reference for reference in references_to_delete if name_counts[reference] <= 1}
    return [policy for policy in policies if unambiguous.isdisjoint((policy["id"], policy["name"]))]


def not_empty_errors(listener: Record, policies: list[Record], default_pool: Record | None) -> Iterator[Problem]:
    """Yield an error if the listener has anything that only a cascade removes."""
    names = describe_all("l7policy", policies)
    ids = ids_of(policies)
    if default_pool:
        names.append(f"default {describe('pool', default_pool)}")
        ids.append(default_pool["id"])
    if names:
        text = (
            f"The {describe('listener', listener)} cannot be deleted, because it still has the {join_names(names)}. "
            "Set cascade: true to delete its policies and detach its pool."
        )
        yield Problem(Code.IN_USE, "state", text, (listener["id"], *ids))


def redirect_target_errors(catalog: Catalog, listener: Record) -> Iterator[Problem]:
    """Yield an error if policies redirect to the listener. A cascade does not delete those policies."""
    policies = policies_on_same_loadbalancers(catalog, listener)
    redirects = [policy for policy in policies if policy["redirect_listener_id"] == listener["id"]]
    if redirects:
        names = describe_all("l7policy", redirects)
        text = (
            f"The {describe('listener', listener)} cannot be deleted, "
            f"because it is the target of the {join_names(names)}."
        )
        yield Problem(Code.IN_USE, "state", text, (listener["id"], *ids_of(redirects)))
