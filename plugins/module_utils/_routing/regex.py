# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Match a user's regular expression or wildcard pattern in bounded time and memory.

Python's ``re`` backtracks, so a pattern such as ``(a+)+b`` would hang it. This matcher applies each part of a pattern
to all places in the text at once, from the last part to the first. It never enters a loop twice at the same place.

A place is a position between two characters. A set of places is an integer, in which bit ``k`` stands for the place
that has ``k`` characters after it. So 1 is the end of the text, and a shift to the left goes back by one character.

This file has its own parser, because Python reads some PCRE syntax, such as ``[[:digit:]]``, as something else.
"""

from __future__ import annotations

import re
import string
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import NoReturn, Union

from .._errors import InvalidInput
from .._problems import Code, Problem

MAX_PATTERN_LENGTH = 128
# The number of parts that a pattern may have when its counted repeats, such as a{3}, are written out.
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
# The set of places that has only the end of the text.
_END_OF_TEXT = 1


@dataclass(frozen=True)
class _OneOf:
    """One character out of a set."""

    characters: frozenset[str]


@dataclass(frozen=True)
class _Anchor:
    """A condition on a place, such as ``^``. It matches no character."""

    # One of the values of _ANCHORS.
    name: str


@dataclass(frozen=True)
class _Choice:
    """Alternatives, as in ``ab|cd``. Each branch is a sequence of parts."""

    branches: tuple[tuple[_Node, ...], ...]


@dataclass(frozen=True)
class _Repeat:
    """A part with a quantifier, such as ``a*`` or ``a{2,3}``."""

    body: _Node
    min_count: int
    # None if there is no limit.
    max_count: int | None


@dataclass(frozen=True)
class _Lookahead:
    """A condition on the text that follows a place."""

    body: _Node
    # True for (?=...), and false for (?!...).
    must_match: bool


_Node = Union[_OneOf, _Anchor, _Choice, _Repeat, _Lookahead]


def regex_matches(pattern: str, text: str) -> bool:
    """Tell whether the pattern matches the whole text. Raise InvalidInput if the pattern cannot be evaluated."""
    root = _parse(pattern)
    if not text.startswith(literal_prefix(pattern)):
        return False
    starts = _Match(pattern, text).starts(root, _END_OF_TEXT)
    # The highest bit stands for the start of the text.
    return bool(starts >> len(text))


@lru_cache(maxsize=4096)
def literal_prefix(pattern: str) -> str:
    """Return text that every match starts with. The result is empty if the pattern cannot be evaluated."""
    try:
        branches = _parse(pattern).branches
    except InvalidInput:
        return ""
    if len(branches) > 1:
        return ""
    prefix = ""
    for node in branches[0]:
        if isinstance(node, _OneOf) and len(node.characters) == 1 and _NON_ASCII not in node.characters:
            prefix += min(node.characters)
        elif not isinstance(node, (_Anchor, _Lookahead)):
            break
    return prefix


def wildcard_matches(pattern: str, text: str) -> bool:
    """Tell whether the whole text fits a pattern in which ``*`` is any text and ``?`` is any one character."""
    head = before_wildcard(pattern)
    if head == pattern or not text.startswith(head):
        return pattern == text
    by_character = _places_by_character(text)
    anywhere = (1 << len(text)) - 1
    places = _END_OF_TEXT
    for symbol in reversed(pattern):
        if symbol == "*":
            places = _extend_back_over(places, anywhere)
        else:
            after_symbol = anywhere if symbol == "?" else by_character.get(symbol, 0)
            places = (places & after_symbol) << 1
    # The highest bit stands for the start of the text.
    return bool(places >> len(text))


def before_wildcard(pattern: str) -> str:
    """Return the part of a wildcard pattern that every match starts with."""
    return pattern.partition("*")[0].partition("?")[0]


def _refuse(pattern: str, reason: str) -> NoReturn:
    shown = pattern if len(pattern) <= MAX_PATTERN_LENGTH else pattern[:MAX_PATTERN_LENGTH] + "..."
    raise InvalidInput(Problem(Code.INVALID_VALUE, "", f"The regex '{shown}' cannot be evaluated. {reason}"))


@lru_cache(maxsize=4096)
def _parse(pattern: str) -> _Choice:
    if len(pattern) > MAX_PATTERN_LENGTH:
        _refuse(pattern, f"It is longer than {MAX_PATTERN_LENGTH} characters.")
    if not pattern.isascii():
        _refuse(pattern, "It has characters outside ASCII.")
    root = _Parser(pattern).whole_pattern()
    if _expanded_size(root) > MAX_EXPANDED_SIZE:
        _refuse(pattern, f"Its counted repeats expand to more than {MAX_EXPANDED_SIZE} parts.")
    return root


def _expanded_size(node: _Node) -> int:
    if isinstance(node, _Choice):
        return 1 + sum(_expanded_size(part) for part in chain.from_iterable(node.branches))
    if isinstance(node, _Repeat):
        return 1 + _expanded_size(node.body) * max(node.min_count, node.max_count or 1)
    if isinstance(node, _Lookahead):
        return 1 + _expanded_size(node.body)
    return 1


@lru_cache(maxsize=256)
def _one_of(characters: frozenset[str]) -> _OneOf:
    """Share equal sets between patterns, which saves memory when there are many policies."""
    return _OneOf(characters)


class _Parser:
    """A recursive-descent parser for the common part of PCRE. It refuses all other syntax."""

    def __init__(self, pattern: str) -> None:
        self.pattern = pattern
        # The part of the pattern that has not been read yet.
        self.rest = pattern
        self.ignore_case = bool(self.consume(r"\^?\(\?i\)"))

    def consume(self, syntax: str) -> re.Match[str] | None:
        """Read past the regular expression ``syntax``, if the rest of the pattern starts with it."""
        found = re.match(syntax, self.rest, re.DOTALL)
        if found:
            self.rest = self.rest[found.end() :]
        return found

    def refuse(self, reason: str) -> NoReturn:
        _refuse(self.pattern, reason)

    def whole_pattern(self) -> _Choice:
        root = self.choice()
        if self.rest:
            self.refuse("A ')' has no matching '('.")
        return root

    def choice(self) -> _Choice:
        branches: list[list[_Node]] = [[]]
        while self.rest and self.rest[0] != ")":
            if self.consume(r"\|"):
                branches.append([])
            else:
                branches[-1].append(self.piece())
        return _Choice(tuple(map(tuple, branches)))

    def piece(self) -> _Node:
        """Read an atom together with its quantifier, if the atom has one."""
        if self.quantifier():
            self.refuse("A quantifier has nothing to repeat.")
        atom = self.atom()
        bounds = self.quantifier()
        if not bounds:
            return atom
        if isinstance(atom, _Anchor):
            self.refuse("A quantifier has nothing to repeat.")
        if self.consume(r"\+"):
            self.refuse("Possessive quantifiers are not supported.")
        self.consume(r"\?")  # A lazy repeat matches the same texts as a greedy one.
        return _Repeat(atom, *bounds)

    def quantifier(self) -> tuple[int, int | None] | None:
        """Read a quantifier, if one is next. Return the minimum and the maximum number of repeats."""
        found = self.consume(r"[*+?]|\{([\d, ]*\d[\d, ]*)\}")
        if not found:
            return None
        if found[0] in _QUANTIFIERS:
            return _QUANTIFIERS[found[0]]
        if not re.fullmatch(r"\d+(,\d*)?", found[1]):
            self.refuse(f"Some regex engines read {found[0]} as a quantifier, and others read it as text.")
        counts = found[1].split(",")
        min_count = int(counts[0])
        max_count = int(counts[-1]) if counts[-1] else None
        if max_count is not None and max_count < min_count:
            self.refuse(f"The counts in {found[0]} are out of order.")
        return min_count, max_count

    def atom(self) -> _Node:
        if anchor := self.consume(r"[$^]|\\[AZzbB]"):
            return _Anchor(_ANCHORS[anchor[0]])
        if self.consume(r"\("):
            return self.group()
        if self.consume(r"\."):
            return _one_of(_ANY - {"\n"})
        if self.consume(r"\[:\^?[a-z]+:\]"):
            self.refuse("A POSIX class must be inside brackets, as in [[:digit:]].")
        if self.consume(r"\["):
            return _one_of(self.bracket())
        return _one_of(self.apply_ignore_case(self.character()))

    def group(self) -> _Node:
        """Read the rest of a group, after its opening parenthesis."""
        opening = self.consume(r"\?(?:[:=!]|P?<[A-Za-z_]\w*>|'[A-Za-z_]\w*')")
        if not opening and self.rest.startswith(("?", "*")):
            self.refuse(f"The group ({self.rest[:3]}... is not supported.")
        body = self.choice()
        if not self.consume(r"\)"):
            self.refuse("A '(' has no matching ')'.")
        if opening and opening[0] in ("?=", "?!"):
            return _Lookahead(body, must_match=opening[0] == "?=")
        return body

    def bracket(self) -> frozenset[str]:
        """Read the rest of a character class, after its opening bracket."""
        negated = self.consume(r"\^")
        members = self.bracket_part()  # A ] in first place is a member.
        while not self.consume(r"\]"):
            members |= self.bracket_part()
        members = self.apply_ignore_case(members)
        return _ANY - members if negated else members

    def bracket_part(self) -> frozenset[str]:
        """Read one member or one range of a character class."""
        first = self.bracket_member()
        if not self.consume(r"-(?=[^\]])"):
            return first
        last = self.bracket_member()
        if len(first) > 1 or len(last) > 1 or min(last) < min(first):
            self.refuse("A range in [...] must go up from one character to another. Put a literal '-' last.")
        return frozenset(map(chr, range(ord(min(first)), ord(min(last)) + 1)))

    def bracket_member(self) -> frozenset[str]:
        if not self.rest:
            self.refuse("A '[' has no matching ']'.")
        posix = self.consume(r"\[([:.=])([^\]]*)\1\]")
        if not posix:
            return self.character()
        if posix[1] != ":" or posix[2] not in _POSIX_CLASSES:
            self.refuse(f"The class {posix[0]} is not supported.")
        return frozenset(_POSIX_CLASSES[posix[2]])

    def character(self) -> frozenset[str]:
        """Read one character or one escape. Return the characters that it matches."""
        if code := self.consume(r"\\x([0-7][0-9A-Fa-f])"):
            return frozenset(chr(int(code[1], 16)))
        escaped = self.consume(r"\\")
        if not self.rest:
            self.refuse("It ends in a single backslash.")
        symbol = self.rest[0]
        self.rest = self.rest[1:]
        if not escaped or not symbol.isalnum():
            return frozenset(symbol)
        if symbol in _CONTROL_ESCAPES:
            return frozenset(_CONTROL_ESCAPES[symbol])
        if symbol in "123456789gk":
            self.refuse("Back-references are not supported.")
        if symbol.lower() not in _SHORTHANDS:
            self.refuse(f"The escape \\{symbol} is not supported.")
        members = frozenset(_SHORTHANDS[symbol.lower()])
        return members if symbol.islower() else _ANY - members

    def apply_ignore_case(self, members: frozenset[str]) -> frozenset[str]:
        if not self.ignore_case:
            return members
        return members | {member.swapcase() for member in members}


@lru_cache(maxsize=16)
def _places_by_character(text: str) -> dict[str, int]:
    """Map each character to the places just after that character."""
    places: dict[str, int] = {}
    for characters_left, character in enumerate(reversed(text)):
        places[character] = places.get(character, 0) | (1 << characters_left)
    return places


def _extend_back_over(ends: int, after_member: int) -> int:
    """Return ``ends``, and all places that are reached from there by going back over characters of one set.

    ``after_member`` has the places just after those characters. The carry of the addition crosses a whole series
    of such characters in one step.
    """
    return ends | (((ends & after_member) + after_member) ^ after_member)


class _Match:
    """The working state of one pattern on one text."""

    def __init__(self, pattern: str, text: str) -> None:
        self.pattern = pattern
        self.text = text
        # The set of all places.
        self.everywhere = (2 << len(text)) - 1
        self.steps = 0
        # The results of ``places_after``, by the set of characters.
        self.places_after_cache: dict[frozenset[str], int] = {}
        # The places where the body of a lookahead matches, by the id of the lookahead.
        self.lookaheads: dict[int, int] = {}
        # The places where a loop has been entered, by the id of the loop's body and the ``rounds``.
        self.visited: dict[tuple[int, tuple[int, ...]], int] = {}

    def starts(self, node: _Node, ends: int, rounds: tuple[int, ...] = ()) -> int:
        """Return the places from which the node can match up to one of ``ends``.

        ``rounds`` has the number of the current round for each repeat around the node. So each round of a counted
        repeat has its own state, as if the repeat had been written out.
        """
        self.steps += 1
        if self.steps > MAX_STEPS:
            _refuse(self.pattern, f"It needs more than {MAX_STEPS} steps for this path.")
        if isinstance(node, _OneOf):
            return (ends & self.places_after(node.characters)) << 1
        if isinstance(node, _Anchor):
            return ends & self.anchor(node.name)
        if isinstance(node, _Lookahead):
            return ends & self.lookahead(node)
        if isinstance(node, _Repeat):
            return self.repeat(node, ends, rounds)
        found = 0
        for branch in node.branches:
            places = ends
            for part in reversed(branch):
                if not places:
                    break
                places = self.starts(part, places, rounds)
            found |= places
        return found

    def repeat(self, node: _Repeat, ends: int, rounds: tuple[int, ...]) -> int:
        for count in range(node.min_count):
            ends = self.starts(node.body, ends, (*rounds, count))
            if not ends:
                return 0
        if node.max_count is None:
            return self.loop(node.body, ends, (*rounds, node.min_count))
        found = ends
        for count in range(node.min_count, node.max_count):
            ends = self.starts(node.body, ends, (*rounds, count)) & ~found
            if not ends:
                break
            found |= ends
        return found

    def loop(self, body: _Node, ends: int, rounds: tuple[int, ...]) -> int:
        if isinstance(body, _OneOf):
            return _extend_back_over(ends, self.places_after(body.characters))
        # An earlier visit has already returned its places. Skipping those places keeps nested loops linear.
        key = (id(body), rounds)
        earlier = self.visited.get(key, 0)
        visited = earlier
        new_places = ends & ~visited
        while new_places:
            visited |= new_places
            new_places = self.starts(body, new_places, rounds) & ~visited
        self.visited[key] = visited
        return visited & ~earlier

    def places_after(self, members: frozenset[str]) -> int:
        """Return the places just after any of these characters."""
        if members not in self.places_after_cache:
            by_character = _places_by_character(self.text).items()
            # ``min`` turns every character outside ASCII into _NON_ASCII.
            self.places_after_cache[members] = sum(
                places for character, places in by_character if min(character, _NON_ASCII) in members
            )
        return self.places_after_cache[members]

    def anchor(self, name: str) -> int:
        """Return the places where an anchor matches."""
        if name == "start":
            return 1 << len(self.text)
        if name == "end":
            return _END_OF_TEXT
        after_word = self.places_after(frozenset(_WORD))
        before_word = after_word << 1
        edges = after_word ^ before_word
        return edges if name == "edge" else ~edges

    def lookahead(self, node: _Lookahead) -> int:
        if id(node) not in self.lookaheads:
            self.lookaheads[id(node)] = self.starts(node.body, self.everywhere)
        return self.lookaheads[id(node)] if node.must_match else ~self.lookaheads[id(node)]
