# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Draws the outline of a service, in as much detail as Mermaid's limits allow.

The outline is the load balancer, listeners and pools that a spec of ``elb_service`` describes.
An item is one resource in the outline, and ``item.wanted`` has the values that the spec gives it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...module_utils._resources.l7policy import TO_LISTENER, mirror_targets
from . import labels
from .mermaid import BOX, FLAG, FRAMED, ROUNDED, STADIUM, Flowchart
from .order import action_of, ordered_policies
from .outline import Item, Outline


class Detail(NamedTuple):
    """How many members of a pool, and policies of a listener, are drawn as separate nodes."""

    members: int
    # None means all policies.
    policies: int | None = None


class Link(NamedTuple):
    """An arrow to a pool or a listener."""

    target: Item
    text: str = ""
    dotted: bool = False


# A diagram uses the first of these levels of detail that fits.
DETAILS = (
    Detail(members=10),
    Detail(members=3),
    Detail(members=0),
    *(Detail(members=0, policies=count) for count in (100, 50, 20, 5)),
)
TOO_BIG_COMMENT = "  %% To show this, raise maxEdges and maxTextSize in Mermaid's configuration.\n"


def draw(outline: Outline) -> str:
    for detail in DETAILS:
        chart = Drawing(outline, detail).chart
        if chart.fits():
            return chart.text()
    # The limits have to be raised anyway, so leaving more out gains nothing.
    fullest_detail = DETAILS[0]
    return Drawing(outline, fullest_detail).chart.text() + TOO_BIG_COMMENT


class Drawing:
    """The flowchart of an outline at one level of detail. The constructor draws the whole chart."""

    def __init__(self, outline: Outline, detail: Detail) -> None:
        self.chart = Flowchart()
        self._outline = outline
        self._detail = detail
        # The node ids of the listeners and pools that are drawn already.
        self._nodes: dict[Item, str] = {}
        self._name_counts = Counter((item.kind, item.name) for item in (*outline.listeners, *outline.pools))
        # A pool with the option ``listener`` is that listener's default pool. Only such pools are collected here.
        self._default_pools_by_listener: dict[Item, list[Item]] = {}
        for pool in outline.pools:
            if pool.wanted.get("listener_id"):
                listener = outline.find_or_add("listener", pool.wanted["listener_id"], pool)
                self._default_pools_by_listener.setdefault(listener, []).append(pool)

        loadbalancer = outline.loadbalancer
        lines = [*labels.title(loadbalancer), loadbalancer.wanted.get("vip_address") or ""]
        self._root = self._add_node("lb", lines, FRAMED)
        for listener in dict.fromkeys([*outline.listeners, *self._default_pools_by_listener]):
            self._draw_routes(listener)
        # A pool that nothing refers to has not been drawn yet.
        for pool in outline.pools:
            self._ensure_node(pool)

    def _add_node(self, id_prefix: str, lines: Iterable[str], shape: tuple[str, str] = BOX) -> str:
        return self.chart.add_node(id_prefix, map(labels.without_pem, lines), shape)

    def _ensure_node(self, item: Item) -> str:
        """Return the node of a listener or pool. The node is drawn when it is first needed."""
        if item not in self._nodes:
            title = labels.title(item, shares_name=self._name_counts[item.kind, item.name] > 1)
            draw_item = self._draw_pool if item.kind == "pool" else self._draw_listener
            self._nodes[item] = draw_item(item, title)
        return self._nodes[item]

    def _draw_link(self, source: str, link: Link) -> None:
        self.chart.add_edge(source, self._ensure_node(link.target), link.text, link.dotted)

    def _draw_listener(self, listener: Item, title: list[str]) -> str:
        node = self._add_node("listener", [*title, labels.protocol_and_port(listener.wanted)], STADIUM)
        self.chart.add_edge(self._root, node)
        return node

    def _draw_pool(self, pool: Item, title: list[str]) -> str:
        lines = [*title, pool.wanted.get("protocol", "")]
        if pool.children and not self._detail.members:
            return self._add_node("pool", [*lines, *labels.members_summary(pool.children)], ROUNDED)
        node = self._add_node("pool", lines, ROUNDED)
        self._draw_members(pool.children, node)
        return node

    def _draw_members(self, members: list[Item], pool_node: str) -> None:
        limit = self._detail.members
        if len(members) > limit:
            # A reader looks for the members that get no traffic, so these members are drawn first.
            members = sorted(members, key=lambda member: not labels.is_idle(member))
        for member in members[:limit]:
            node = self._add_node("member", labels.member_lines(member))
            self.chart.add_edge(pool_node, node, labels.weight_text(member.wanted), dotted=labels.is_idle(member))
        if len(members) > limit:
            node = self._add_node("members", labels.members_summary(members[limit:], more=True))
            self.chart.add_edge(pool_node, node)

    def _draw_routes(self, listener: Item) -> None:
        """Draw a listener with its policies, its default pool and its QUIC upgrade."""
        node = self._ensure_node(listener)
        self._draw_policies(listener, node)
        default_pools = list(self._default_pools_by_listener.get(listener, ()))
        if listener.wanted.get("default_pool_id"):
            default_pools.append(self._outline.find_or_add("pool", listener.wanted["default_pool_id"], listener))
        for pool in dict.fromkeys(default_pools):
            self._draw_link(node, Link(pool, "default"))
        quic = listener.wanted.get("quic_config") or {}
        if quic.get("quic_listener_id") and quic.get("enable_quic_upgrade") is not False:
            quic_listener = self._outline.find_or_add("listener", quic["quic_listener_id"], listener)
            self._draw_link(node, Link(quic_listener, "QUIC upgrade", dotted=True))

    def _draw_policies(self, listener: Item, listener_node: str) -> None:
        policies, is_ordered = ordered_policies(listener, self._outline.loadbalancer)
        name_counts = Counter(policy.name for policy in policies)
        drawn = policies[: self._detail.policies]
        for position, policy in enumerate(drawn, 1):
            title = labels.title(policy, shares_name=name_counts[policy.name] > 1)
            node = self._add_node("policy", [*title, *labels.policy_lines(policy)])
            # A redirect to a listener is always evaluated first.
            has_certain_position = is_ordered or action_of(policy) == TO_LISTENER
            self.chart.add_edge(listener_node, node, str(position) if has_certain_position else "?")
            self._draw_action(policy, node)
        remaining = policies[len(drawn) :]
        if remaining:
            node = self._add_node("policies", [labels.counted(len(remaining), "policy", "policies", more=True)])
            self.chart.add_edge(listener_node, node, f"from {len(drawn) + 1}" if is_ordered else "?")
            self._draw_combined_links(remaining, node)

    def _draw_action(self, policy: Item, policy_node: str) -> None:
        for link in self._links_of(policy):
            self._draw_link(policy_node, link)
        answer = labels.answer_lines(policy)
        if answer:
            self.chart.add_edge(policy_node, self._add_node("answer", answer, FLAG))

    def _draw_combined_links(self, policies: list[Item], source: str) -> None:
        """Draw one arrow to each target of the policies. The arrow is dotted if all links to the target are dotted."""
        links: list[Link] = []
        for policy in policies:
            links.extend(self._links_of(policy))
        solid_targets = {link.target for link in links if not link.dotted}
        for target in dict.fromkeys(link.target for link in links):
            self._draw_link(source, Link(target, dotted=target not in solid_targets))

    def _links_of(self, policy: Item) -> Iterator[Link]:
        wanted = policy.wanted
        # As in the API, a list that is not empty overrides the single pool.
        if wanted.get("redirect_pools_config"):
            for target in wanted["redirect_pools_config"]:
                pool = self._outline.find_or_add("pool", target["pool_id"], policy)
                yield Link(pool, labels.weight_text(target), dotted=target.get("weight") == 0)
        elif wanted.get("redirect_pool_id"):
            yield Link(self._outline.find_or_add("pool", wanted["redirect_pool_id"], policy))
        for reference in mirror_targets(wanted):
            yield Link(self._outline.find_or_add("pool", reference, policy), "mirror", dotted=True)
        if wanted.get("redirect_listener_id"):
            yield Link(self._outline.find_or_add("listener", wanted["redirect_listener_id"], policy), "redirect")
