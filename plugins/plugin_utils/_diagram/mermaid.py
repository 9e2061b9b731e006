# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Writes a Mermaid flowchart. Mermaid shows each label as plain text, whatever characters the label has."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

# Mermaid's defaults for maxTextSize and maxEdges.
MAX_CHARACTERS = 50000
MAX_EDGES = 500

# The brackets around a node's label give the node its shape.
BOX = ("[", "]")
ROUNDED = ("(", ")")
STADIUM = ("([", "])")
FRAMED = ("[[", "]]")
FLAG = (">", "]")

# These characters are written as entities. Mermaid looks for style, classDef and direction in whole lines, even
# inside quotes. Escaping the braces also keeps Jinja out of the text.
SYNTAX = re.compile(r"""["#%&<>`{}]|s(?=tyle)|c(?=lassDef)|d(?=irection)""")
# Mermaid looks for formulas, icons, line breaks and its own placeholders after it has decoded the entities.
# So an entity does not help, and an invisible word joiner is put inside these sequences instead.
AFTER_DECODING = re.compile(r"\$(?=\$)|:(?=fa-)|\\(?=n)|\ufb02(?=\xb0)|\xb6(?=\xdf)")
WORD_JOINER = "#8288;"
# Some versions of Mermaid read every label as Markdown, unless the label is a block of HTML.
MARKDOWN = re.compile(r"[*`~\[\\@]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])|://|www\.", re.IGNORECASE)
# Characters of these Unicode categories are shown as escapes.
INVISIBLE_CATEGORIES = ("Cc", "Cf", "Cs", "Zl", "Zp")
# These invisible characters stay, because Persian words and emoji need them.
JOINERS = "\u200c\u200d"


class Flowchart:
    """A Mermaid flowchart. The ids of its nodes are generated, so that Mermaid never reads a name as syntax."""

    def __init__(self) -> None:
        self._nodes: list[str] = []
        self._edges: list[str] = []
        self._counts: Counter[str] = Counter()

    def add_node(self, id_prefix: str, lines: Iterable[str], shape: tuple[str, str] = BOX) -> str:
        """Add a node and return its id. The first line must not start with text from the user."""
        self._counts[id_prefix] += 1
        node_id = f"{id_prefix}{self._counts[id_prefix]}"
        opening, closing = shape
        self._nodes.append(f"{node_id}{opening}{_label(lines)}{closing}")
        return node_id

    def add_edge(self, source: str, target: str, text: str = "", dotted: bool = False) -> None:
        label = f"|{_label([text])}|" if text else ""
        arrow = "-.->" if dotted else "-->"
        self._edges.append(f"{source} {arrow}{label} {target}")

    def text(self) -> str:
        return "flowchart LR\n" + "".join(f"  {line}\n" for line in (*self._nodes, *self._edges))

    def fits(self) -> bool:
        """Tell whether the chart is within Mermaid's default limits."""
        # JavaScript counts UTF-16 units.
        return len(self._edges) <= MAX_EDGES and len(self.text().encode("utf-16-le")) // 2 <= MAX_CHARACTERS


def _label(lines: Iterable[str]) -> str:
    shown = ["".join(map(_visible, line)) for line in lines if line]
    text = "<br>".join(map(_escaped, shown))
    return f'"<div>{text}</div>"' if any(map(MARKDOWN.search, shown)) else f'"{text}"'


def _visible(character: str) -> str:
    is_invisible = unicodedata.category(character) in INVISIBLE_CATEGORIES or character in "\ufffe\uffff"
    if is_invisible and character not in JOINERS:
        return character.encode("unicode_escape").decode()
    return character


def _escaped(text: str) -> str:
    text = SYNTAX.sub(lambda match: f"#{ord(match[0])};", text)
    return AFTER_DECODING.sub(lambda match: match[0] + WORD_JOINER, text)
