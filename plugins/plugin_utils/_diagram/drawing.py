# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Draw the outline of a service, in as much detail as Mermaid takes."""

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
    """How many members of a pool, and policies of a listener, get a node of their own."""

    members: int
    policies: int | None = None


class Link(NamedTuple):
    target: Item
    text: str = ""
    dotted: bool = False


DETAILS = (Detail(10), Detail(3), *(Detail(0, policies) for policies in (None, 100, 50, 20, 5)))
TOO_BIG = "  %% To show this, raise maxEdges and maxTextSize in Mermaid's configuration.\n"


def draw(outline: Outline) -> str:
    for detail in DETAILS:
        chart = Drawing(outline, detail).chart
        if chart.fits():
            return chart.text()
    # The limits have to be raised anyway, so leaving more out gains nothing.
    return Drawing(outline, DETAILS[0]).chart.text() + TOO_BIG


class Drawing:
    def __init__(self, outline: Outline, detail: Detail) -> None:
        self.chart = Flowchart()
        self._outline = outline
        self._detail = detail
        self._nodes: dict[Item, str] = {}
        self._names = Counter((item.kind, item.name) for item in (*outline.listeners, *outline.pools))
        self._attached = [
            (outline.find("listener", pool.wanted["listener_id"], pool.prefix), pool)
            for pool in outline.pools
            if pool.wanted.get("listener_id")
        ]
        owner = outline.loadbalancer
        lines = [*labels.title(owner), owner.wanted.get("vip_address") or ""]
        self._root = self._add("lb", lines, FRAMED)
        for listener in dict.fromkeys([*outline.listeners, *(pair[0] for pair in self._attached)]):
            self._routes(listener)
        for pool in outline.pools:
            self._node(pool)

    def _add(self, kind: str, lines: Iterable[str], shape: tuple[str, str] = BOX) -> str:
        return self.chart.node(kind, map(labels.without_pem, lines), shape)

    def _node(self, item: Item) -> str:
        """Return the node of a listener or pool, which is drawn when it is first needed."""
        if item not in self._nodes:
            title = labels.title(item, self._names[item.kind, item.name] > 1)
            self._nodes[item] = (self._pool if item.kind == "pool" else self._listener)(item, title)
        return self._nodes[item]

    def _link(self, source: str, links: Iterable[Link]) -> None:
        for link in links:
            self.chart.edge(source, self._node(link.target), link.text, link.dotted)

    def _listener(self, listener: Item, title: list[str]) -> str:
        node = self._add("listener", [*title, labels.socket(listener.wanted)], STADIUM)
        self.chart.edge(self._root, node)
        return node

    def _pool(self, pool: Item, title: list[str]) -> str:
        members, most = pool.children or [], self._detail.members
        summary = labels.members_summary(members) if members and not most else []
        node = self._add("pool", [*title, pool.wanted.get("protocol", ""), *summary], ROUNDED)
        if summary:
            return node
        if len(members) > most:
            # Those that get no traffic are the ones that a reader looks for.
            members = sorted(members, key=lambda member: not labels.is_idle(member))
        for member in members[:most]:
            target = self._add("member", labels.member_lines(member))
            self.chart.edge(node, target, labels.weight_text(member.wanted), labels.is_idle(member))
        if members[most:]:
            self.chart.edge(node, self._add("members", labels.members_summary(members[most:], more=True)))
        return node

    def _routes(self, listener: Item) -> None:
        node, find = self._node(listener), self._outline.find
        self._policies(listener, node)
        defaults = [pool for owner, pool in self._attached if owner is listener]
        if listener.wanted.get("default_pool_id"):
            defaults.append(find("pool", listener.wanted["default_pool_id"], listener.prefix))
        self._link(node, (Link(pool, "default") for pool in dict.fromkeys(defaults)))
        quic = listener.wanted.get("quic_config") or {}
        if quic.get("quic_listener_id") and quic.get("enable_quic_upgrade") is not False:
            self._link(node, [Link(find("listener", quic["quic_listener_id"], listener.prefix), "QUIC upgrade", True)])

    def _policies(self, listener: Item, source: str) -> None:
        policies, is_ordered = ordered_policies(listener, self._outline.loadbalancer)
        names = Counter(policy.name for policy in policies)
        drawn = policies[: self._detail.policies]
        for place, policy in enumerate(drawn, 1):
            node = self._add("policy", [*labels.title(policy, names[policy.name] > 1), *labels.policy_lines(policy)])
            self.chart.edge(source, node, str(place) if is_ordered or action_of(policy) == TO_LISTENER else "?")
            self._link(node, self._links(policy))
            answer = labels.answer_lines(policy)
            if answer:
                self.chart.edge(node, self._add("answer", answer, FLAG))
        rest = policies[len(drawn) :]
        if rest:
            node = self._add("policies", [labels.counted(len(rest), "policy", "policies", more=True)])
            self.chart.edge(source, node, f"from {len(drawn) + 1}" if is_ordered else "?")
            links = [link for policy in rest for link in self._links(policy)]
            served = {link.target for link in links if not link.dotted}
            self._link(node, dict.fromkeys(Link(link.target, "", link.target not in served) for link in links))

    def _links(self, policy: Item) -> Iterator[Link]:
        wanted, find = policy.wanted, self._outline.find
        # As in the API, a list that is not empty wins over the single pool.
        single = [{"pool_id": wanted["redirect_pool_id"]}] if wanted.get("redirect_pool_id") else []
        for target in wanted.get("redirect_pools_config") or single:
            yield Link(
                find("pool", target["pool_id"], policy.prefix), labels.weight_text(target), target.get("weight") == 0
            )
        for pool in mirror_targets(wanted):
            yield Link(find("pool", pool, policy.prefix), "mirror", True)
        if wanted.get("redirect_listener_id"):
            yield Link(find("listener", wanted["redirect_listener_id"], policy.prefix), "redirect")
