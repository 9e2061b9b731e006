# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The certificates of one PEM text, and which of them has issued which. Only names are compared, not signatures."""

from __future__ import annotations

from .decoding import Certificate, certificate_in, owners_of
from .pem import certificate_blocks, key_block


class Chain:
    """The certificates of one PEM text: a server's certificate with its issuers, or a bundle of CAs."""

    def __init__(self, pem: str | None, is_bundle: bool, key: str = "") -> None:
        # One item for each block of the text. It is None for a block that cannot be read.
        self._blocks = [certificate_in(block) for block in certificate_blocks(pem or "")]
        # A bundle has any CAs, in any order.
        self.is_bundle = is_bundle
        # The certificates that can be read, in the order of the text.
        self.certificates = [certificate for certificate in self._blocks if certificate]
        # The server's own certificate, which need not be the first. In a bundle, it is simply the first certificate.
        # None if it cannot be read.
        self.leaf = self._likely_leaf()
        # Whether ``key`` is the private key of the leaf. None if that is not known.
        self.has_key: bool | None = None
        if key and self.leaf and self.leaf.public_key is not None:
            self._match_key(key)

    @property
    def is_fully_readable(self) -> bool:
        """Tell whether all certificates of the text can be read."""
        return len(self.certificates) == len(self._blocks)

    @property
    def is_out_of_order(self) -> bool:
        """Tell whether the leaf is not first, or a certificate is not followed by its issuer."""
        if self.is_bundle or not self.leaf or not self.is_fully_readable:
            return False
        if self.leaf is not self.certificates[0]:
            return True
        subjects = [certificate.subject for certificate in self.certificates]
        for certificate, next_subject in zip(self.certificates, [*subjects[1:], None]):
            has_issuer_in_chain = certificate.issuer != certificate.subject and certificate.issuer in subjects
            # A cross-signed CA comes twice with the same subject.
            if has_issuer_in_chain and next_subject not in (certificate.issuer, certificate.subject):
                return True
        return False

    def _likely_leaf(self) -> Certificate | None:
        first = self._blocks[0] if self._blocks else None
        if self.is_bundle or not first:
            return first
        if not self.is_fully_readable:
            return None if first.is_authority else first
        # Prefer a certificate that has issued no other, and then a certificate that is not a CA.
        return min(self.certificates, key=lambda certificate: (self._is_issuer(certificate), certificate.is_authority))

    def _match_key(self, key: str) -> None:
        """Set ``has_key``. If the key belongs to another possible leaf, that certificate becomes the leaf."""
        owners = owners_of(key_block(key), self.certificates)
        if owners is None:
            return
        # The key of an issuer cannot serve requests, whatever the order of the chain is.
        leaves = [owner for owner in owners if owner is self.leaf or not self._is_issuer(owner)]
        self.has_key = bool(leaves)
        if leaves and self.leaf not in leaves:
            self.leaf = leaves[0]

    def _is_issuer(self, certificate: Certificate) -> bool:
        """Tell whether the certificate has issued a certificate of the chain that has another subject."""
        subject = certificate.subject
        return any(other.issuer == subject and other.subject != subject for other in self.certificates)
