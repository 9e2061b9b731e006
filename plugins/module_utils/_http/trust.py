# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The certificate authorities to trust.

Parsing their bundle takes longer than the rest of a task, so each bundle is parsed only once.
"""

from __future__ import annotations

import functools
import os
import ssl

try:
    from requests.utils import DEFAULT_CA_BUNDLE_PATH
    from urllib3.util.ssl_ import create_urllib3_context
except ImportError:
    DEFAULT_CA_BUNDLE_PATH = ""


def ca_bundle(ca_path: str = "") -> str:
    """Return the path of the trusted certificates. Without ``ca_path``, it is the one that ``requests`` would use."""
    environ = os.environ
    return ca_path or environ.get("REQUESTS_CA_BUNDLE") or environ.get("CURL_CA_BUNDLE") or DEFAULT_CA_BUNDLE_PATH


def shared_context(bundle: str) -> ssl.SSLContext | None:
    """Return a context that trusts only this file.

    Return None for a folder or a bad file. ``requests`` then loads the folder, or reports the error.
    """
    try:
        # An earlier task of the play may have rewritten the file.
        status = os.stat(bundle)
        return _parsed(bundle, (status.st_ino, status.st_size, status.st_mtime_ns))
    except OSError:
        return None


@functools.cache
def _parsed(bundle: str, _revision: tuple[int, ...]) -> ssl.SSLContext:
    """Load the bundle. ``_revision`` is only part of the cache key, so that a changed file is loaded again."""
    context: ssl.SSLContext = create_urllib3_context()
    context.load_verify_locations(bundle)
    # urllib3 would load the same file again for each connection.
    context.load_verify_locations = lambda *_paths, **_named: None  # type: ignore[method-assign]
    return context
