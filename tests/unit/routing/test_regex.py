import fnmatch
import itertools
import re

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._errors import InvalidInput
from ansible_collections.elbkit.cloud.plugins.module_utils._routing.regex import (
    MAX_PATTERN_LENGTH,
    regex_matches,
    wildcard_matches,
)
from hypothesis import given
from hypothesis import strategies as st

from tests.unit.routing.tables import quick

TEXTS = ["".join(letters) for length in range(1, 5) for letters in itertools.product("ab/", repeat=length)]
patterns = st.recursive(
    st.sampled_from(["a", "b", "/", ".", "[ab]", "[^a]", r"\w", r"\W", "a*", ".+", "b?", "^", "$", r"\b", r"\B", ""]),
    lambda parts: st.builds(
        str.format,
        st.sampled_from(
            [
                "{}{}",
                "{}|{}",
                "({})*{}",
                "{}({})+?",
                "({}|{}){{2}}",
                "({}{}){{1,3}}",
                "({}){{2,}}{}",
                "(?!{}){}",
                "(?={}){}",
            ]
        ),
        parts,
        parts,
    ),
    max_leaves=6,
)


@quick
@given(patterns.filter(lambda pattern: len(pattern) <= MAX_PATTERN_LENGTH))
def test_regexes_agree_with_the_standard_library(pattern):
    assert [text for text in TEXTS if regex_matches(pattern, text)] == list(
        filter(re.compile(pattern).fullmatch, TEXTS)
    )


@quick
@given(st.text("ab/*?", max_size=5))
def test_wildcards_agree_with_the_standard_library(pattern):
    assert all(wildcard_matches(pattern, text) == fnmatch.fnmatchcase(text, pattern) for text in ["", *TEXTS])


@pytest.mark.parametrize(
    ("pattern", "matching", "other"),
    [
        (r"/v(?<major>\d+)/(?P<rest>.*)", "/v12/x", "/v/x"),
        ("/[[:digit:][:upper:]]+", "/1A", "/d]"),
        ("(?i)/API/[^a]", "/api/B", "/api/A"),
        (r"/[]a-]\x41\.\z", "/]A.", "/bA."),
        ("/{id}", "/{id}", "/id"),
        ("/(?!api/).*", "/apis", "/api/x"),
        (r"/[^a]\W", "/éé", "/aé"),
        ("(" * 63 + "a" + ")" * 63, "a", "b"),
    ],
)
def test_pcre_syntax(pattern, matching, other):
    assert regex_matches(pattern, matching)
    assert not regex_matches(pattern, other)


@pytest.mark.parametrize("pattern", ["(a+)+", "(a|aa)+", "(a|a?)*", "((((a*)*)*)*)*", "(.*a){30}", "((a{1,9}){1,9})+"])
def test_catastrophic_patterns_get_the_right_answer(pattern):
    run = "a" * 2000
    assert regex_matches(f"[bc]{pattern}[bc]", f"b{run}b")
    assert not regex_matches(f"[bc]{pattern}[bc]", f"b{run}!")
    assert not regex_matches(f"[bc]{pattern}[bc]", f"!{run}b")


def test_many_wildcards_get_the_right_answer():
    assert wildcard_matches("*a" * 60 + "b", "a" * 2000 + "b")
    assert not wildcard_matches("*a" * 60 + "b", "a" * 2000)


@pytest.mark.parametrize(
    ("pattern", "reason"),
    [
        (r"(a)\1", "Back-references"),
        ("(?<=a)b", "not supported"),
        ("(?>a)", "not supported"),
        ("a(?i)b", "not supported"),
        ("a++", "Possessive"),
        (r"\p{L}", "not supported"),
        ("[[:nope:]]", "not supported"),
        ("[:digit:]", "inside brackets"),
        ("a{,3}", "Some regex engines"),
        ("a{3,2}", "out of order"),
        ("*.jpg", "nothing to repeat"),
        ("a**", "nothing to repeat"),
        (r"[\w-a]", "range"),
        ("(a", "has no"),
        ("a)", "has no"),
        ("[a", "has no"),
        ("a\\", "backslash"),
        ("é", "ASCII"),
        ("a" * 129, "longer than"),
        ("((a{99}){99}){99}", "expand"),
        ("(a|b(){2000})*", "steps"),
    ],
)
def test_what_cannot_be_evaluated_is_refused(pattern, reason):
    with pytest.raises(InvalidInput, match=reason):
        regex_matches(pattern, "a" * 2000)
