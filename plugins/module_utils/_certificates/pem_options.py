# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Check and tidy the PEM text of an option. No message quotes the text, because it may hold a private key."""

from __future__ import annotations

from collections.abc import Iterator

from .pem import CERTIFICATE, blocks_in, first_key, is_encrypted

# These blocks hold certificates too, so leaving them out would shorten the chain.
CONVERSIONS = {
    "PKCS7": "openssl pkcs7 -print_certs",
    "TRUSTED CERTIFICATE": "openssl x509",
    "X509 CERTIFICATE": "openssl x509",
}
BASE64_OF_BEGIN = "LS0tLS1CRUdJT"
VAULT_HEADER = "$ANSIBLE_VAULT"


def chain_errors(text: str) -> Iterator[str]:
    blocks = list(blocks_in(text))
    if any(block.is_private_key for block in blocks):
        yield ": holds a private key; give the certificates alone, and the key in its own option"
        return
    for block in blocks:
        if block.label in CONVERSIONS:
            yield f": holds a {block.label} block; convert it to plain certificates with {CONVERSIONS[block.label]}"
            return
    # A block without a label is cut off in its BEGIN line.
    certificates = [block for block in blocks if block.label in (CERTIFICATE, "")]
    if not certificates:
        yield f": must be the text of a PEM certificate{_what_it_is(text)}"
    for number, block in enumerate(certificates, start=1):
        if block.damage:
            yield f": certificate {number} of {len(certificates)} {block.damage}"
            return


def key_errors(text: str) -> Iterator[str]:
    key = first_key(text)
    if key is None:
        yield f": must be the text of a PEM private key{_what_it_is(text)}"
    elif key.label == "OPENSSH PRIVATE KEY":
        yield ": is an SSH key; give the key that belongs to the certificate"
    # The headers of an encrypted key are not base64. The plan reports such a key, if the key would be sent.
    elif key.damage and not is_encrypted(text):
        yield f": the key {key.damage}"


def tidy_chain(text: str) -> str:
    """Return only the certificates, in rows of 64 characters. Text with a fault stays as it is, for the check."""
    if any(chain_errors(text)):
        return text
    return "\n".join(block.as_text() for block in blocks_in(text) if block.label == CERTIFICATE)


def tidy_key(text: str) -> str:
    """Return only the first private key, in rows of 64 characters. A key with a fault stays as it is."""
    key = first_key(text)
    if key is None or key.damage:
        return text
    return key.as_text()


def _what_it_is(text: str) -> str:
    """Return the end of the message for text that lacks the expected block."""
    labels = [block.label for block in blocks_in(text) if block.label]
    start = text.strip()
    if labels:
        return f", but it holds a {labels[0]} block"
    if start.startswith(BASE64_OF_BEGIN):
        return ", but it is PEM that was encoded as base64 again; decode it with the filter b64decode"
    if start.startswith(VAULT_HEADER):
        return ", but it is still encrypted by Ansible Vault; read the file with the lookup ansible.builtin.file"
    if "\0" in text:
        return ", but it is binary (DER or PKCS#12) or UTF-16; convert it with openssl, or save it as UTF-8"
    if "\n" in start or "-----" in start:
        return ", but it has no complete BEGIN line"
    return ", not a file name; read a file with the lookup ansible.builtin.file"
