# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The certificates of one PEM text, and how they relate. It goes by their names, and checks no signature."""

from __future__ import annotations

from .decoding import Certificate, certificate_in, owners_of
from .pem import certificate_blocks, key_block


class Chain:
    """A server's certificate with its issuers, or with ``is_bundle`` any CAs in any order.

    ``leaf`` is the one that the text is about, wherever it stands; None if that cannot be read.
    ``has_key`` tells whether ``key`` is the leaf's; None if that is not known.
    """

    def __init__(self, pem: str | None, is_bundle: bool, key: str = "") -> None:
        self._blocks = [certificate_in(block) for block in certificate_blocks(pem or "")]
        self.is_bundle = is_bundle
        self.members = [item for item in self._blocks if item]
        self.leaf = self._likely_leaf()
        self.has_key: bool | None = None
        if key and self.leaf and self.leaf.public_key is not None:
            self._match(key)

    @property
    def is_whole(self) -> bool:
        return len(self.members) == len(self._blocks)

    @property
    def is_out_of_order(self) -> bool:
        if self.is_bundle or not (self.leaf and self.is_whole):
            return False
        subjects = [item.subject for item in self.members]
        # A cross-signed CA comes twice under one subject.
        return self.leaf is not self.members[0] or any(
            item.issuer != item.subject and item.issuer in subjects and following not in (item.issuer, item.subject)
            for item, following in zip(self.members, [*subjects[1:], None])
        )

    def _likely_leaf(self) -> Certificate | None:
        first = next(iter(self._blocks), None)
        if self.is_bundle or not first:
            return first
        if not self.is_whole:
            return None if first.is_authority else first
        return min(self.members, key=lambda item: (self._is_issuer(item), item.is_authority))

    def _match(self, key: str) -> None:
        owners = owners_of(key_block(key), self.members)
        if owners is None:
            return
        # The key of an issuer serves no request, whatever the order.
        leaves = [item for item in owners if item is self.leaf or not self._is_issuer(item)]
        self.has_key = bool(leaves)
        if leaves and self.leaf not in leaves:
            self.leaf = leaves[0]

    def _is_issuer(self, certificate: Certificate) -> bool:
        return any(item.issuer == certificate.subject != item.subject for item in self.members)
