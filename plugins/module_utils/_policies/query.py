# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The query of ``elb_l7policy_info``."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from .._resources.l7policy import POLICY
from .._routing.evaluator import evaluation_order, uses_priorities
from .._schema.field import Record
from .._state.catalog import Catalog
from .._tasks.query import Query, as_filter
from .._tasks.scope import LISTENER, LOADBALANCER
from .parent_listener import ParentListener


def _complete_policies(
    catalog: Catalog, policies: list[Record], _options: Record, parents: Mapping[str, str]
) -> list[Record]:
    """Return the policies with their rules, sorted by the listener's name and then in the order of evaluation."""
    by_listener_id = defaultdict(list)
    for policy in catalog.with_rules(policies):
        by_listener_id[policy["listener_id"]].append(policy)
    results = []
    for listener_id, table in sorted(by_listener_id.items()):
        parent_listener = ParentListener(catalog, listener_id, parents["loadbalancer"])
        for policy in evaluation_order(table, uses_priorities(table)):
            results.append(parent_listener.policy_result(policy))
    return sorted(results, key=lambda policy: policy["listener"])


POLICIES = Query(
    POLICY.kind,
    POLICY.plural,
    parents=(LOADBALANCER, LISTENER),
    filters=(as_filter(POLICY.field("action")),),
    complete=_complete_policies,
)
