# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What speaks against a certificate or its key. Only what would be sent is refused; the rest is a warning."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, timedelta, timezone

from .._certificates.chain import Chain
from .._certificates.decoding import Certificate
from .._certificates.facts import as_text, reported_expiry
from .._certificates.pem import is_encrypted, is_well_formed
from .._engine.comparison import Comparison
from .._resources.certificate import KEY_OF
from .._schema.field import Record

NOTICE = timedelta(days=30)
# One that was issued a moment ago must not fail on a machine whose clock is a little slow.
CLOCK_SKEW = timedelta(minutes=5)


def now() -> datetime:
    return datetime.now(timezone.utc)


class Review:
    """Adds to a delta its findings on the PEM field ``name`` and its key."""

    def __init__(self, comparison: Comparison, wanted: Record, name: str, prefix: str, is_undo: bool) -> None:
        self._delta, self._wanted, self._name, self._prefix = comparison, wanted, name, prefix
        self._key = wanted.get(KEY_OF[name], "")
        self._chain = Chain(comparison.after[name], comparison.after["type"] == "client", self._key)
        self._is_sent = name in comparison.body
        # An undo puts back what was there, however bad. It never has the key for a server's certificate.
        self._may_lapse = is_undo and self._chain.is_bundle
        self._owner = repr(comparison.after["name"] or comparison.after["id"])
        self._now = now()

    def run(self) -> None:
        if self._key:
            self._check_key()
        if self._is_sent and not self._may_lapse:
            self._delta.errors += self._outage()
        self._delta.warnings += [f"{self._prefix}{self._name} of {self._owner}: {text}." for text in self._cautions()]

    def _check_key(self) -> None:
        path, flaw = self._prefix + KEY_OF[self._name], flaw_of_key(self._key, self._chain)
        if self._name not in self._wanted and not self._chain.has_key:
            rule = f"needs {self._name}; a key is only ever replaced together with it"
            self._delta.errors.append(f"{path}: {rule}" + (f", and this one {flaw}" if flaw else ""))
        elif flaw and self._is_sent:
            self._delta.errors.append(f"{path}: {flaw}")
        elif flaw:
            self._delta.warnings.append(f"{path} of {self._owner} {flaw}. It is not sent: the {self._name} stays.")

    def _outage(self) -> Iterator[str]:
        """Yield a fault if a certificate that works would give way to one that does not."""
        new = _decisive(self._chain)
        if not new or not all(map(self._lapse, new)) or (self._chain.is_bundle and not self._chain.is_whole):
            return
        until, latest = self._stored_until(), max(new, key=lambda item: item.ends)
        if until:
            yield (
                f"{self._prefix}{self._name}: {_title(latest)} {self._lapse(latest)}, and would replace one that is "
                f"valid until {as_text(until)}; if that is meant, upload it under another name"
            )

    def _stored_until(self) -> datetime | None:
        """Return when the stored one expires, if it is valid now."""
        live = self._delta.before
        if not live:
            return None
        stored = _decisive(Chain(live[self._name], self._chain.is_bundle))
        if stored:
            return max((item.ends for item in stored if not self._lapse(item)), default=None)
        reported = reported_expiry(live) if self._name == "certificate" else None
        return reported if reported and reported >= self._now else None

    def _cautions(self) -> Iterator[str]:
        if not self._is_sent and not is_well_formed(self._delta.after[self._name] or ""):
            needed = self._name if self._chain.is_bundle else f"{self._name} together with its {KEY_OF[self._name]}"
            yield f"the stored text is malformed PEM, which OpenSSL cannot read; to repair it, give the whole {needed}"
        for item in self._chain.members:
            if self._lapse(item):
                yield f"{_title(item)} {self._lapse(item)}"
            elif item.ends <= self._now + NOTICE:
                yield f"{_title(item)} expires within {NOTICE.days} days, at {as_text(item.ends)}"
        if self._chain.leaf and self._chain.is_out_of_order:
            yield (
                f"the chain is in the wrong order; {_title(self._chain.leaf)} must come first, "
                "and each issuer right after what it has issued"
            )

    def _lapse(self, certificate: Certificate) -> str:
        """Return why it is not valid now; empty if it is."""
        if certificate.ends < self._now:
            return f"expired at {as_text(certificate.ends)}"
        if certificate.starts > self._now + CLOCK_SKEW:
            return f"is not valid before {as_text(certificate.starts)}"
        return ""


def flaw_of_key(key: str, chain: Chain) -> str:
    """Return why the key cannot be sent with the chain, or an empty string."""
    if is_encrypted(key):
        return "is encrypted, and the cloud takes no passphrase; decrypt it, for example with openssl pkey"
    if chain.leaf and chain.has_key is False:
        return f"is another certificate's key, not that of {_title(chain.leaf)}"
    return ""


def _decisive(chain: Chain) -> list[Certificate]:
    """Return those of which one has to be valid. Clients often find a way around an expired issuer."""
    return chain.members if chain.is_bundle else [chain.leaf] if chain.leaf else []


def _title(certificate: Certificate) -> str:
    return repr(certificate.common_name or next(iter(certificate.names), certificate.subject))
