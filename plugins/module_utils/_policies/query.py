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
    by_listener = defaultdict(list)
    for policy in catalog.with_rules(policies):
        by_listener[policy["listener_id"]].append(policy)
    results: list[Record] = []
    for listener, table in sorted(by_listener.items()):
        parent_listener = ParentListener(catalog, listener, parents["loadbalancer"])
        results += map(parent_listener.result, evaluation_order(table, uses_priorities(table)))
    return sorted(results, key=lambda policy: policy["listener"])


POLICIES = Query(
    "l7policy", "l7policies", (LOADBALANCER, LISTENER), (as_filter(POLICY.field("action")),), (), _complete_policies
)
