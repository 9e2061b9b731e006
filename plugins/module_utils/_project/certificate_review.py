# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Check a certificate and its key. Only a value that would be sent can be an error. Anything else is a warning.

A server's chain is its own certificate, called the leaf, and the certificates of the issuers.
A bundle (the type ``client``) is a list of certificate authorities, and has no key.
An undo is a task that restores an earlier state from an export.
"""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, timedelta, timezone

from .._certificates.chain import Chain
from .._certificates.decoding import Certificate
from .._certificates.facts import as_text, reported_expiry
from .._certificates.pem import is_encrypted, is_well_formed
from .._engine.comparison import Comparison
from .._problems import Code, Problem
from .._resources.certificate import KEY_OF
from .._schema.field import Record

# A certificate that expires within this time gets a warning.
EXPIRY_WARNING_TIME = timedelta(days=30)
# A certificate that was issued a moment ago must not fail on a machine whose clock is a little slow.
CLOCK_SKEW = timedelta(minutes=5)


def now() -> datetime:
    return datetime.now(timezone.utc)


class CertificateReview:
    """The checks of one field with certificates in PEM form, and of the field with their key."""

    def __init__(
        self, comparison: Comparison, wanted: Record, field_name: str, option_prefix: str, is_undo: bool
    ) -> None:
        after = comparison.after
        self._comparison = comparison
        self._wanted = wanted
        self._field_name = field_name
        self._key_name = KEY_OF[field_name]
        self._option_prefix = option_prefix
        self._key = wanted.get(self._key_name, "")
        self._chain = Chain(after[field_name], is_bundle=after["type"] == "client", key=self._key)
        self._is_sent = field_name in comparison.body
        # An undo restores the earlier certificates, even if they have expired.
        # This applies only to bundles, because an undo never has the key for a server's certificate.
        self._allows_invalid_dates = is_undo and self._chain.is_bundle
        # How warnings name the resource.
        self._label = repr(after["name"] or after["id"])
        self._now = now()

    def run(self) -> None:
        """Add the errors and warnings to the comparison."""
        if self._key:
            self._check_key()
        if self._is_sent and not self._allows_invalid_dates:
            self._comparison.errors += self._outage_errors()
        self._comparison.warnings += self._chain_warnings()

    def _check_key(self) -> None:
        path = self._option_prefix + self._key_name
        reason = why_key_is_unusable(self._key, self._chain)
        if self._field_name not in self._wanted and not self._chain.has_key:
            text = f"This option needs the option {self._field_name}, because a key is replaced only together with it."
            if reason:
                text += f" {reason}"
            self._comparison.errors.append(Problem(Code.MISSING_OPTION, path, text))
        elif reason and self._is_sent:
            self._comparison.errors.append(Problem(Code.INVALID_VALUE, path, reason))
        elif reason:
            text = (
                f"The key for the certificate {self._label} is not sent, "
                f"and the stored {self._field_name} does not change. {reason}"
            )
            self._comparison.warnings.append(Problem(Code.IGNORED, path, text, (self._comparison.after["id"],)))

    def _outage_errors(self) -> Iterator[Problem]:
        """Yield an error if a certificate that is not valid now would replace a valid certificate."""
        certificates = _deciding_certificates(self._chain)
        if not certificates or any(self._is_valid(certificate) for certificate in certificates):
            return
        if self._chain.is_bundle and not self._chain.is_fully_readable:
            # The part of the bundle that could not be read may have a valid certificate.
            return
        live_expiry = self._live_expiry()
        if live_expiry:
            latest = max(certificates, key=lambda certificate: certificate.valid_until)
            text = (
                f"The certificate for {_quoted_name(latest)} {self._why_invalid(latest)}. "
                f"It would replace a certificate that is valid until {as_text(live_expiry)}. "
                "If you want to use the new certificate anyway, upload it under another name."
            )
            yield Problem(Code.INVALID_VALUE, self._option_prefix + self._field_name, text)

    def _live_expiry(self) -> datetime | None:
        """Return when the live certificate expires. Return None unless it is known to be valid now."""
        live = self._comparison.before
        if not live:
            return None
        certificates = _deciding_certificates(Chain(live[self._field_name], self._chain.is_bundle))
        if certificates:
            return max(
                (certificate.valid_until for certificate in certificates if self._is_valid(certificate)), default=None
            )
        # The live text cannot be read. The cloud reports an expiry only for the main certificate.
        if self._field_name != "certificate":
            return None
        expiry = reported_expiry(live)
        return expiry if expiry and expiry >= self._now else None

    def _chain_warnings(self) -> Iterator[Problem]:
        if not self._is_sent and not is_well_formed(self._comparison.after[self._field_name] or ""):
            needed = self._field_name
            if not self._chain.is_bundle:
                needed += f" together with its {self._key_name}"
            yield self._warning(
                f"the stored text is malformed PEM, which OpenSSL cannot read. To repair it, give the whole {needed}"
            )
        for certificate in self._chain.certificates:
            if not self._is_valid(certificate):
                yield self._warning(f"{_quoted_name(certificate)} {self._why_invalid(certificate)}")
            elif certificate.valid_until <= self._now + EXPIRY_WARNING_TIME:
                expiry = f"within {EXPIRY_WARNING_TIME.days} days, at {as_text(certificate.valid_until)}"
                yield self._warning(f"{_quoted_name(certificate)} expires {expiry}")
        if self._chain.leaf and self._chain.is_out_of_order:
            yield self._warning(
                f"the chain is in the wrong order. The certificate for {_quoted_name(self._chain.leaf)} "
                "must come first, and each issuer must come right after the certificate that it has issued"
            )

    def _warning(self, finding: str) -> Problem:
        text = f"In the certificate {self._label}, {finding}."
        return Problem(Code.TRAFFIC_RISK, self._option_prefix + self._field_name, text, (self._comparison.after["id"],))

    def _is_valid(self, certificate: Certificate) -> bool:
        return not self._why_invalid(certificate)

    def _why_invalid(self, certificate: Certificate) -> str:
        """Return why the certificate is not valid now, or an empty string."""
        if certificate.valid_until < self._now:
            return f"expired at {as_text(certificate.valid_until)}"
        if certificate.valid_from > self._now + CLOCK_SKEW:
            return f"is not valid before {as_text(certificate.valid_from)}"
        return ""


def why_key_is_unusable(key: str, chain: Chain) -> str:
    """Return sentences that say why the key cannot be sent with the chain, or an empty string."""
    if is_encrypted(key):
        return (
            "The key is encrypted, and the cloud accepts no passphrase. Decrypt the key, for example with openssl pkey."
        )
    if chain.leaf and chain.has_key is False:
        return f"The key belongs to another certificate, not to the certificate for {_quoted_name(chain.leaf)}."
    return ""


def _deciding_certificates(chain: Chain) -> list[Certificate]:
    """Return the certificates of which at least one must be valid.

    In a server's chain only the leaf counts, because clients can often use another chain if an issuer has expired.
    """
    if chain.is_bundle:
        return chain.certificates
    return [chain.leaf] if chain.leaf else []


def _quoted_name(certificate: Certificate) -> str:
    if certificate.common_name:
        return repr(certificate.common_name)
    return repr(next(iter(certificate.names), certificate.subject))
