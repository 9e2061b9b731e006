# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Write a Mermaid flowchart in which any label stays text."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

# Mermaid's defaults for maxTextSize and maxEdges.
MOST_CHARACTERS = 50000
MOST_EDGES = 500
BOX, ROUNDED, STADIUM, FRAMED, FLAG = ("[", "]"), ("(", ")"), ("([", "])"), ("[[", "]]"), (">", "]")

# Mermaid looks for these words in whole lines, quoted or not. Without braces, the text holds no Jinja either.
SYNTAX = re.compile(r"""["#%&<>`{}]|s(?=tyle)|c(?=lassDef)|d(?=irection)""")
# It looks for formulas, icons, line breaks and its own placeholders after decoding, so an entity does not help.
AFTER_DECODING = re.compile(r"\$(?=\$)|:(?=fa-)|\\(?=n)|\ufb02(?=\xb0)|\xb6(?=\xdf)")
WORD_JOINER = "#8288;"
# Some releases read every label as Markdown, unless it is a block of HTML.
MARKDOWN = re.compile(r"[*`~\[\\@]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])|://|www\.", re.IGNORECASE)
UNSEEN_CATEGORIES = ("Cc", "Cf", "Cs", "Zl", "Zp")
# Persian words and emoji are spelt with these.
JOINERS = "\u200c\u200d"


class Flowchart:
    """Its node ids are made up, so that no name is ever syntax."""

    def __init__(self) -> None:
        self._nodes: list[str] = []
        self._edges: list[str] = []
        self._counts: Counter[str] = Counter()

    def node(self, kind: str, lines: Iterable[str], shape: tuple[str, str] = BOX) -> str:
        """Add a node and return its id. Its first line must start with a word of the caller's own."""
        self._counts[kind] += 1
        node = f"{kind}{self._counts[kind]}"
        self._nodes.append(f"{node}{shape[0]}{_label(lines)}{shape[1]}")
        return node

    def edge(self, source: str, target: str, text: str = "", dotted: bool = False) -> None:
        label = f"|{_label([text])}|" if text else ""
        self._edges.append(f"{source} {'-.->' if dotted else '-->'}{label} {target}")

    def text(self) -> str:
        return "flowchart LR\n" + "".join(f"  {line}\n" for line in (*self._nodes, *self._edges))

    def fits(self) -> bool:
        # JavaScript counts UTF-16 units.
        return len(self._edges) <= MOST_EDGES and len(self.text().encode("utf-16-le")) // 2 <= MOST_CHARACTERS


def _label(lines: Iterable[str]) -> str:
    shown = ["".join(map(_visible, line)) for line in lines if line]
    text = "<br>".join(map(_escaped, shown))
    return f'"<div>{text}</div>"' if any(map(MARKDOWN.search, shown)) else f'"{text}"'


def _visible(character: str) -> str:
    is_unseen = unicodedata.category(character) in UNSEEN_CATEGORIES or character in "\ufffe\uffff"
    return character.encode("unicode_escape").decode() if is_unseen and character not in JOINERS else character


def _escaped(text: str) -> str:
    text = SYNTAX.sub(lambda match: f"#{ord(match[0])};", text)
    return AFTER_DECODING.sub(lambda match: match[0] + WORD_JOINER, text)
