# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Check and tidy the PEM text of an option. No message quotes the text, because it may hold a private key."""

from __future__ import annotations

from .._problems import Code, Problem
from .pem import CERTIFICATE, blocks_in, first_key, is_encrypted

# Each label has the command that converts such a block. These blocks contain certificates too, so ignoring them
# would shorten the chain.
CONVERSIONS = {
    "PKCS7": "openssl pkcs7 -print_certs",
    "TRUSTED CERTIFICATE": "openssl x509",
    "X509 CERTIFICATE": "openssl x509",
}
BASE64_OF_BEGIN = "LS0tLS1CRUdJT"
VAULT_HEADER = "$ANSIBLE_VAULT"


def chain_errors(text: str) -> list[Problem]:
    """Return the first error in text that should be one or more PEM certificates."""
    blocks = list(blocks_in(text))
    if any(block.is_private_key for block in blocks):
        return [
            _invalid("The text contains a private key. Give only certificates here, and the key in its own option.")
        ]
    for block in blocks:
        if block.label in CONVERSIONS:
            advice = f"Convert the block to plain certificates with this command: {CONVERSIONS[block.label]}"
            return [_invalid(f"The text contains a {block.label} block. {advice}")]
    # A block without a label is cut off in its BEGIN line.
    certificates = [block for block in blocks if block.label in (CERTIFICATE, "")]
    if not certificates:
        return [_invalid(f"The value must be the text of a PEM certificate{_likely_mistake(text)}")]
    for number, block in enumerate(certificates, start=1):
        if block.damage:
            return [_invalid(f"Certificate {number} of {len(certificates)} {block.damage}.")]
    return []


def key_errors(text: str) -> list[Problem]:
    """Return the first error in text that should be a PEM private key."""
    key = first_key(text)
    if key is None:
        return [_invalid(f"The value must be the text of a PEM private key{_likely_mistake(text)}")]
    if key.label == "OPENSSH PRIVATE KEY":
        return [_invalid("The value is an SSH key. Give the private key that belongs to the certificate.")]
    # The headers of an encrypted key are not base64. The plan reports such a key, if the key would be sent.
    if key.damage and not is_encrypted(text):
        return [_invalid(f"The key {key.damage}.")]
    return []


def _invalid(message: str) -> Problem:
    return Problem(Code.INVALID_VALUE, "", message)


def tidy_chain(text: str) -> str:
    """Return only the certificates, in rows of 64 characters. Invalid text stays as it is, for ``chain_errors``."""
    if chain_errors(text):
        return text
    return "\n".join(block.as_text() for block in blocks_in(text) if block.label == CERTIFICATE)


def tidy_key(text: str) -> str:
    """Return only the first private key, in rows of 64 characters. A damaged key stays as it is."""
    key = first_key(text)
    if key is None or key.damage:
        return text
    return key.as_text()


def _likely_mistake(text: str) -> str:
    """Return the end of the message for text that lacks the expected block."""
    labels = [block.label for block in blocks_in(text) if block.label]
    start = text.strip()
    if labels:
        return f", but it contains a {labels[0]} block."
    if start.startswith(BASE64_OF_BEGIN):
        return ", but it is PEM that was encoded as base64 again. Decode it with the filter b64decode."
    if start.startswith(VAULT_HEADER):
        return ", but it is still encrypted by Ansible Vault. Read the file with the lookup ansible.builtin.file."
    if "\0" in text:
        return ", but it is binary (DER or PKCS#12) or UTF-16. Convert it with openssl, or save it as UTF-8."
    if "\n" in start or "-----" in start:
        return ", but it has no complete BEGIN line."
    return ", not a file name. To read a file, use the lookup ansible.builtin.file."
