# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Limits on the size of any input, and how much of a value a message quotes.

The limits are far above what the API accepts. They stop a file or a variable that was given to the wrong option.
"""

from __future__ import annotations

# The limit for any text. The longest valid text is PEM with the output of openssl x509 -text between its blocks.
LONGEST_TEXT = 300_000
# The limit for a name, an id, an address and all other text whose length the API does not document.
LONGEST_PLAIN_TEXT = 2048
# The limits for a list and for a mapping.
MOST_ITEMS = 10_000
MOST_KEYS = 1000
# A message quotes at most this many characters of a value.
LONGEST_QUOTED = 60


def quoted(text: str) -> str:
    """Return the text in quotes, for a message. Long text is shortened, and a private key is never shown."""
    if "PRIVATE KEY" in text:
        return "a private key"
    if len(text) <= LONGEST_QUOTED:
        return repr(text)
    return repr(f"{text[:LONGEST_QUOTED]}...")


def too_long(text: str, is_secret: bool = False) -> str:
    """Return the message for a text that is over its limit."""
    subject = "The value" if is_secret else f"The value ({quoted(text)})"
    return f"{subject} is too long, with {len(text)} characters."
