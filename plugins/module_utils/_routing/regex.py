# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Match a user's regular expression or wildcard pattern in bounded time and memory.

``re`` backtracks, so ``(a+)+b`` would hang it. Here each part of a pattern is applied to all places in the text at
once, from the last part to the first, and no loop is entered twice at one place. A set of places is an integer whose
bit ``k`` means "``k`` characters are left".

The parser is our own because Python's reads some PCRE syntax, such as ``[[:digit:]]``, as something else.
"""

from __future__ import annotations

import re
import string
from dataclasses import dataclass
from functools import lru_cache
from typing import NoReturn, Union

from .._errors import InvalidInput

MAX_PATTERN_LENGTH = 128
MAX_EXPANDED_SIZE = 10_000
MAX_STEPS = 100_000

_WORD = string.ascii_letters + string.digits + "_"
_GRAPHIC = string.ascii_letters + string.digits + string.punctuation
_SHORTHANDS = {"d": string.digits, "s": string.whitespace, "w": _WORD}
_CONTROL_ESCAPES = {"a": "\a", "e": "\x1b", "f": "\f", "n": "\n", "r": "\r", "t": "\t"}
_ASCII = frozenset(map(chr, range(128)))
_POSIX_CLASSES = {
    "alnum": string.ascii_letters + string.digits,
    "alpha": string.ascii_letters,
    "blank": " \t",
    "digit": string.digits,
    "graph": _GRAPHIC,
    "lower": string.ascii_lowercase,
    "print": _GRAPHIC + " ",
    "punct": string.punctuation,
    "space": string.whitespace,
    "upper": string.ascii_uppercase,
    "word": _WORD,
    "xdigit": string.hexdigits,
}
_ANCHORS = {"^": "start", r"\A": "start", "$": "end", r"\Z": "end", r"\z": "end", r"\b": "edge", r"\B": "no edge"}
_QUANTIFIERS = {"*": (0, None), "+": (1, None), "?": (0, 1)}
# Stands for every character outside ASCII, which patterns cannot tell apart.
_NON_ASCII = "\x80"
_ANY = _ASCII | {_NON_ASCII}


@dataclass(frozen=True)
class _OneOf:
    characters: frozenset[str]


@dataclass(frozen=True)
class _Anchor:
    kind: str


@dataclass(frozen=True)
class _Choice:
    branches: tuple[tuple[_Node, ...], ...]


@dataclass(frozen=True)
class _Repeat:
    body: _Node
    least: int
    most: int | None


@dataclass(frozen=True)
class _Lookahead:
    body: _Node
    wanted: bool


_Node = Union[_OneOf, _Anchor, _Choice, _Repeat, _Lookahead]


def regex_matches(pattern: str, text: str) -> bool:
    """Tell whether the pattern matches the whole text. Raise InvalidInput if that cannot be told."""
    root = _parse(pattern)
    return text.startswith(literal_prefix(pattern)) and bool(_Match(pattern, text).starts(root, 1) >> len(text))


@lru_cache(maxsize=4096)
def literal_prefix(pattern: str) -> str:
    """Return text that every match starts with; empty for a pattern that cannot be evaluated."""
    try:
        branches = _parse(pattern).branches
    except InvalidInput:
        return ""
    prefix = ""
    for node in branches[0] if len(branches) == 1 else ():
        if isinstance(node, _OneOf) and len(node.characters) == 1 and _NON_ASCII not in node.characters:
            prefix += min(node.characters)
        elif not isinstance(node, (_Anchor, _Lookahead)):
            break
    return prefix


def wildcard_matches(pattern: str, text: str) -> bool:
    """Tell whether the whole text fits a pattern in which ``*`` is any run and ``?`` any one character."""
    head = before_wildcard(pattern)
    if head == pattern or not text.startswith(head):
        return pattern == text
    by_character = _places_by_character(text)
    anywhere = (1 << len(text)) - 1
    places = 1
    for symbol in reversed(pattern):
        if symbol == "*":
            places = _over_run(places, anywhere)
        else:
            places = (places & (anywhere if symbol == "?" else by_character.get(symbol, 0))) << 1
    return bool(places >> len(text))


def before_wildcard(pattern: str) -> str:
    """Return the part of a wildcard pattern that every match starts with."""
    return pattern.partition("*")[0].partition("?")[0]


def _refuse(pattern: str, reason: str) -> NoReturn:
    shown = pattern if len(pattern) <= MAX_PATTERN_LENGTH else pattern[:MAX_PATTERN_LENGTH] + "..."
    raise InvalidInput([f"regex '{shown}': cannot be evaluated: {reason}"])


@lru_cache(maxsize=4096)
def _parse(pattern: str) -> _Choice:
    if len(pattern) > MAX_PATTERN_LENGTH:
        _refuse(pattern, f"it is longer than {MAX_PATTERN_LENGTH} characters")
    if not pattern.isascii():
        _refuse(pattern, "it has characters outside ASCII")
    root = _Parser(pattern).whole()
    if _expanded_size(root) > MAX_EXPANDED_SIZE:
        _refuse(pattern, f"its counted repeats expand to more than {MAX_EXPANDED_SIZE} parts")
    return root


def _expanded_size(node: _Node) -> int:
    if isinstance(node, _Choice):
        return 1 + sum(_expanded_size(part) for branch in node.branches for part in branch)
    if isinstance(node, _Repeat):
        return 1 + _expanded_size(node.body) * max(node.least, node.most or 1)
    if isinstance(node, _Lookahead):
        return 1 + _expanded_size(node.body)
    return 1


@lru_cache(maxsize=256)
def _one_of(characters: frozenset[str]) -> _OneOf:
    """Share equal sets between patterns, which keeps a large table small."""
    return _OneOf(characters)


class _Parser:
    """Reads the common part of PCRE and refuses the rest."""

    def __init__(self, pattern: str) -> None:
        self.pattern = pattern
        self.rest = pattern
        self.ignore_case = bool(self.take(r"\^?\(\?i\)"))

    def take(self, syntax: str) -> re.Match[str] | None:
        found = re.match(syntax, self.rest, re.DOTALL)
        if found:
            self.rest = self.rest[found.end() :]
        return found

    def raise_if_any(self, reason: str) -> NoReturn:
        _refuse(self.pattern, reason)

    def whole(self) -> _Choice:
        root = self.choice()
        if self.rest:
            self.raise_if_any("a ) has no (")
        return root

    def choice(self) -> _Choice:
        branches: list[list[_Node]] = [[]]
        while self.rest and self.rest[0] != ")":
            if self.take(r"\|"):
                branches.append([])
            else:
                branches[-1].append(self.piece())
        return _Choice(tuple(map(tuple, branches)))

    def piece(self) -> _Node:
        if self.quantifier():
            self.raise_if_any("a repeat has nothing to repeat")
        atom = self.atom()
        bounds = self.quantifier()
        if not bounds:
            return atom
        if isinstance(atom, _Anchor):
            self.raise_if_any("a repeat has nothing to repeat")
        if self.take(r"\+"):
            self.raise_if_any("possessive repeats are not supported")
        self.take(r"\?")  # A lazy repeat matches the same texts as a greedy one.
        return _Repeat(atom, *bounds)

    def quantifier(self) -> tuple[int, int | None] | None:
        found = self.take(r"[*+?]|\{([\d, ]*\d[\d, ]*)\}")
        if not found:
            return None
        if found[0] in _QUANTIFIERS:
            return _QUANTIFIERS[found[0]]
        if not re.fullmatch(r"\d+(,\d*)?", found[1]):
            self.raise_if_any(f"{found[0]} is a repeat to some engines and text to others")
        counts = found[1].split(",")
        least, most = int(counts[0]), int(counts[-1]) if counts[-1] else None
        if most is not None and most < least:
            self.raise_if_any(f"the counts in {found[0]} are out of order")
        return least, most

    def atom(self) -> _Node:
        if anchor := self.take(r"[$^]|\\[AZzbB]"):
            return _Anchor(_ANCHORS[anchor[0]])
        if self.take(r"\("):
            return self.group()
        if self.take(r"\."):
            return _one_of(_ANY - {"\n"})
        if self.take(r"\[:\^?[a-z]+:\]"):
            self.raise_if_any("a POSIX class belongs inside brackets, as in [[:digit:]]")
        if self.take(r"\["):
            return _one_of(self.bracket())
        return _one_of(self.in_any_case(self.character()))

    def group(self) -> _Node:
        opening = self.take(r"\?(?:[:=!]|P?<[A-Za-z_]\w*>|'[A-Za-z_]\w*')")
        if not opening and self.rest.startswith(("?", "*")):
            self.raise_if_any(f"the group ({self.rest[:3]}... is not supported")
        body = self.choice()
        if not self.take(r"\)"):
            self.raise_if_any("a ( has no )")
        return _Lookahead(body, opening[0] == "?=") if opening and opening[0] in ("?=", "?!") else body

    def bracket(self) -> frozenset[str]:
        negated = self.take(r"\^")
        members = self.bracket_part()  # A ] in first place is a member.
        while not self.take(r"\]"):
            members |= self.bracket_part()
        members = self.in_any_case(members)
        return _ANY - members if negated else members

    def bracket_part(self) -> frozenset[str]:
        first = self.bracket_member()
        if not self.take(r"-(?=[^\]])"):
            return first
        last = self.bracket_member()
        if len(first) > 1 or len(last) > 1 or min(last) < min(first):
            self.raise_if_any("a range in [...] must go up from one character to another; put a literal - last")
        return frozenset(map(chr, range(ord(min(first)), ord(min(last)) + 1)))

    def bracket_member(self) -> frozenset[str]:
        if not self.rest:
            self.raise_if_any("a [ has no ]")
        posix = self.take(r"\[([:.=])([^\]]*)\1\]")
        if not posix:
            return self.character()
        if posix[1] != ":" or posix[2] not in _POSIX_CLASSES:
            self.raise_if_any(f"the class {posix[0]} is not supported")
        return frozenset(_POSIX_CLASSES[posix[2]])

    def character(self) -> frozenset[str]:
        if code := self.take(r"\\x([0-7][0-9A-Fa-f])"):
            return frozenset(chr(int(code[1], 16)))
        escaped = self.take(r"\\")
        if not self.rest:
            self.raise_if_any("it ends in a lone backslash")
        symbol, self.rest = self.rest[0], self.rest[1:]
        if not escaped or not symbol.isalnum():
            return frozenset(symbol)
        if symbol in _CONTROL_ESCAPES:
            return frozenset(_CONTROL_ESCAPES[symbol])
        if symbol in "123456789gk":
            self.raise_if_any("back-references are not supported")
        if symbol.lower() not in _SHORTHANDS:
            self.raise_if_any(f"the escape \\{symbol} is not supported")
        members = frozenset(_SHORTHANDS[symbol.lower()])
        return members if symbol.islower() else _ANY - members

    def in_any_case(self, members: frozenset[str]) -> frozenset[str]:
        return members | {member.swapcase() for member in members} if self.ignore_case else members


@lru_cache(maxsize=16)
def _places_by_character(text: str) -> dict[str, int]:
    """Map each character to the places just after it."""
    places: dict[str, int] = {}
    for left, character in enumerate(reversed(text)):
        places[character] = places.get(character, 0) | 1 << left
    return places


def _over_run(ends: int, after_member: int) -> int:
    """Add the places reached by going back over any run of members: the sum's carry crosses a run in one step."""
    return ends | (((ends & after_member) + after_member) ^ after_member)


class _Match:
    """The working state of one pattern on one text."""

    def __init__(self, pattern: str, text: str) -> None:
        self.pattern = pattern
        self.text = text
        self.everywhere = (2 << len(text)) - 1
        self.steps = 0
        self.after_members: dict[frozenset[str], int] = {}
        self.lookaheads: dict[int, int] = {}
        self.visited: dict[tuple[int, tuple[int, ...]], int] = {}

    def starts(self, node: _Node, ends: int, copy: tuple[int, ...] = ()) -> int:
        """Return the places from which the node can match up to one of ``ends``.

        ``copy`` tells apart the rounds of the counted repeats around the node, as if they had been written out.
        """
        self.steps += 1
        if self.steps > MAX_STEPS:
            _refuse(self.pattern, f"it needs more than {MAX_STEPS} steps for this path")
        if isinstance(node, _OneOf):
            return (ends & self.after(node.characters)) << 1
        if isinstance(node, _Anchor):
            return ends & self.anchor(node.kind)
        if isinstance(node, _Lookahead):
            return ends & self.lookahead(node)
        if isinstance(node, _Repeat):
            return self.repeat(node, ends, copy)
        found = 0
        for branch in node.branches:
            places = ends
            for part in reversed(branch):
                if not places:
                    break
                places = self.starts(part, places, copy)
            found |= places
        return found

    def repeat(self, node: _Repeat, ends: int, copy: tuple[int, ...]) -> int:
        for count in range(node.least):
            ends = self.starts(node.body, ends, (*copy, count))
            if not ends:
                return 0
        if node.most is None:
            return self.loop(node.body, ends, (*copy, node.least))
        found = ends
        for count in range(node.least, node.most):
            ends = self.starts(node.body, ends, (*copy, count)) & ~found
            if not ends:
                break
            found |= ends
        return found

    def loop(self, body: _Node, ends: int, copy: tuple[int, ...]) -> int:
        if isinstance(body, _OneOf):
            return _over_run(ends, self.after(body.characters))
        # Places from an earlier visit were passed on then. Skipping them is what keeps nested loops linear.
        key = (id(body), copy)
        earlier = visited = self.visited.get(key, 0)
        while ends := ends & ~visited:
            visited |= ends
            ends = self.starts(body, ends, copy)
        self.visited[key] = visited
        return visited & ~earlier

    def after(self, members: frozenset[str]) -> int:
        if members not in self.after_members:
            by_character = _places_by_character(self.text).items()
            self.after_members[members] = sum(
                places for character, places in by_character if min(character, _NON_ASCII) in members
            )
        return self.after_members[members]

    def anchor(self, kind: str) -> int:
        if kind in ("start", "end"):
            return 1 << len(self.text) if kind == "start" else 1
        after_word = self.after(frozenset(_WORD))
        edges = after_word ^ after_word << 1
        return edges if kind == "edge" else ~edges

    def lookahead(self, node: _Lookahead) -> int:
        if id(node) not in self.lookaheads:
            self.lookaheads[id(node)] = self.starts(node.body, self.everywhere)
        return self.lookaheads[id(node)] if node.wanted else ~self.lookaheads[id(node)]
