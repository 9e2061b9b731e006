# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Limits on the size of any input, and how much of a value a message quotes.

The limits lie far above what the API takes. They stop a file or a variable that landed in the wrong option.
"""

from __future__ import annotations

# PEM text with the output of openssl x509 -text between its blocks needs the most.
LONGEST_TEXT = 300_000
# For a name, an id, an address and all other text whose length the API does not document.
LONGEST_PLAIN_TEXT = 2048
MOST_ITEMS = 10_000
MOST_KEYS = 1000
LONGEST_QUOTED = 60


def quoted(text: str) -> str:
    """Return the text in quotes, or only its start if it is long."""
    if "PRIVATE KEY" in text:
        return "a private key"
    if len(text) <= LONGEST_QUOTED:
        return repr(text)
    return f"{text[:LONGEST_QUOTED]!r}..."


def too_long(text: str, is_secret: bool = False) -> str:
    """Return the fault of a text that is over its limit."""
    fault = f"is too long, with {len(text)} characters"
    return fault if is_secret else f"{fault}: {quoted(text)}"
