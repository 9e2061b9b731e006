"""Throwaway certificates, so that no key is kept in the repository."""

from __future__ import annotations

import functools
import ssl

import trustme


def server_context(authority, host="127.0.0.1"):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(host).configure_cert(context)
    return context


@functools.cache
def key_pair(domain="shop.example.com"):
    """Return the options ``certificate`` and ``private_key``."""
    leaf = trustme.CA().issue_cert(domain)
    return {
        "certificate": leaf.cert_chain_pems[0].bytes().decode(),
        "private_key": leaf.private_key_pem.bytes().decode(),
    }
