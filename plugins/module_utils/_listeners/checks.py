# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Check a planned listener against its load balancer, its pool, its certificates and the other listeners.

The paths of the errors and warnings that these functions yield are relative to the listener.

A dedicated load balancer has features that a shared one does not have. The API's field for dedicated is
``guaranteed``. A flavor is the size of a load balancer, for layer 4 (TCP and UDP) or for layer 7 (such as HTTP).
"""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, timezone
from itertools import product
from typing import NamedTuple

from .._certificates.facts import as_text, reported_expiry
from .._engine.comparison import Comparison, describe
from .._errors import PossibleRace
from .._problems import Code, Problem
from .._resources.listener import CERTIFICATE_TYPES, LAYER_7, WITH_TLS, certificates_of, transport_of
from .._resources.loadbalancer import FLAVORS
from .._resources.pool import listener_mismatch
from .._schema.field import Record
from .._state.catalog import Catalog

DEFAULT_CERTIFICATE = "default_tls_container_ref"
# The options that only a listener on a dedicated load balancer can have, by the name of their field.
DEDICATED_ONLY_OPTIONS = {"enhance_l7policy_enable": "enhance_l7policy_enable", "security_policy_id": "security_policy"}


class Socket(NamedTuple):
    """Where a listener listens. No two listeners of a load balancer have the same socket."""

    transport: str
    port: int
    # The first port of each port range.
    range_starts: list[int]


def socket_of(listener: Record) -> Socket:
    """``listener`` may be a wanted record in which some keys are missing."""
    return Socket(
        transport=transport_of(listener.get("protocol") or ""),
        port=listener.get("protocol_port") or 0,
        range_starts=sorted(port_range["start_port"] for port_range in listener.get("port_ranges") or ()),
    )


def _port_ranges(listener: Record) -> list[tuple[int, int]]:
    """Return the first and the last port of each range. A single port counts as a range."""
    if listener["port_ranges"]:
        return [(port_range["start_port"], port_range["end_port"]) for port_range in listener["port_ranges"]]
    port = listener["protocol_port"] or 0
    return [(port, port)]


def _share_a_port(listener: Record, other: Record) -> bool:
    if socket_of(listener).transport != socket_of(other).transport:
        return False
    for (start, end), (other_start, other_end) in product(_port_ranges(listener), _port_ranges(other)):
        if start <= other_end and other_start <= end:
            return True
    return False


def listener_errors(
    catalog: Catalog, comparison: Comparison, loadbalancer_id: str, option_prefix: str
) -> Iterator[Problem]:
    """Yield the errors of a new or changed listener.

    Raise PossibleRace if another job is creating the same listener. Only that error uses ``option_prefix``.
    """
    listener = comparison.after
    if comparison.before is None and loadbalancer_id and listener["protocol"]:
        yield from _creation_errors(listener)
        yield from _port_conflict_errors(catalog, listener, loadbalancer_id, option_prefix)
    pool = catalog.get_if_allowed("pool", comparison.body.get("default_pool_id"))
    mismatch = listener_mismatch(listener, pool) if pool else ""
    if mismatch:
        yield Problem(Code.CONFLICT, "default_pool", mismatch, (listener["id"],))
    for field_name in CERTIFICATE_TYPES:
        if field_name in comparison.body:
            yield from _certificate_errors(catalog, listener, field_name)
    yield from _dedicated_only_errors(catalog, comparison.body, loadbalancer_id)


def _creation_errors(listener: Record) -> Iterator[Problem]:
    protocol = listener["protocol"]
    if protocol in WITH_TLS and not listener[DEFAULT_CERTIFICATE]:
        yield Problem(Code.MISSING_OPTION, DEFAULT_CERTIFICATE, f"This option is required with protocol {protocol}.")
    if listener["protocol_port"] == 0 and not listener["port_ranges"] and protocol != "IP":
        text = "The value must be from 1 to 65535, unless port_ranges is given."
        yield Problem(Code.INVALID_VALUE, "protocol_port", text)


def _port_conflict_errors(
    catalog: Catalog, listener: Record, loadbalancer_id: str, option_prefix: str
) -> Iterator[Problem]:
    for other in catalog.search("listener", loadbalancer_id=loadbalancer_id):
        ids = (other["id"],)
        if socket_of(other) == socket_of(listener):
            if other["name"] == listener["name"]:
                text = f"Another job is creating the {describe('listener', other)}."
                raise PossibleRace(Problem(Code.CHANGED_MEANWHILE, f"{option_prefix}name", text, ids))
            text = f"The port {listener['protocol_port']} is in use by the {describe('listener', other)}."
            yield Problem(Code.CONFLICT, "protocol_port", text, ids)
        elif _share_a_port(listener, other):
            path = "port_ranges" if listener["port_ranges"] else "protocol_port"
            yield Problem(
                Code.CONFLICT, path, f"This listener would share a port with the {describe('listener', other)}.", ids
            )


def _certificate_errors(catalog: Catalog, listener: Record, field_name: str) -> Iterator[Problem]:
    """Yield an error for each certificate in the field that cannot be used there."""
    allowed_types = CERTIFICATE_TYPES[field_name]
    for certificate_id in certificates_of(listener, field_name):
        certificate = catalog.get_if_allowed("certificate", certificate_id)
        if not certificate:
            continue
        subject = f"The {describe('certificate', certificate)}"
        ids = (certificate["id"],)
        if certificate["type"] not in allowed_types:
            yield Problem(Code.CONFLICT, field_name, f"{subject} must have type {allowed_types[0]}.", ids)
        elif field_name == "sni_container_refs" and not certificate["domain"]:
            yield Problem(Code.CONFLICT, field_name, f"{subject} must have a domain.", ids)


def _dedicated_only_errors(catalog: Catalog, body: Record, loadbalancer_id: str) -> Iterator[Problem]:
    for field_name, path in DEDICATED_ONLY_OPTIONS.items():
        if not body.get(field_name):
            continue
        loadbalancer = catalog.get("loadbalancer", loadbalancer_id)
        if loadbalancer and not loadbalancer["guaranteed"]:
            text = (
                "This option needs a dedicated load balancer, "
                f"but the {describe('loadbalancer', loadbalancer)} is shared."
            )
            yield Problem(Code.UNSUPPORTED, path, text, (loadbalancer["id"],))


def flavor_warnings(catalog: Catalog, listener: Record, loadbalancer_id: str) -> Iterator[Problem]:
    """Yield a warning if the load balancer has no flavor for the new listener's layer, but has the other flavor."""
    loadbalancer = catalog.get_if_allowed("loadbalancer", loadbalancer_id) or {}
    protocol = listener["protocol"]
    layer_4_flavor, layer_7_flavor = FLAVORS
    if protocol in LAYER_7:
        needed_flavor, other_flavor = layer_7_flavor, layer_4_flavor
    elif protocol in ("TCP", "UDP"):
        needed_flavor, other_flavor = layer_4_flavor, layer_7_flavor
    else:
        return
    if loadbalancer.get(other_flavor) and not loadbalancer[needed_flavor]:
        text = (
            f"The protocol {protocol} needs a load balancer that has an {needed_flavor.removesuffix('_id')}. "
            "The cloud decides whether to accept it."
        )
        yield Problem(Code.DISPUTED, "protocol", text)


def expiry_errors(catalog: Catalog, comparison: Comparison) -> Iterator[Problem]:
    """Yield an error if an expired certificate would replace the listener's valid certificate.

    The dates come from the certificates' records, so this needs no PEM parser.
    """
    if not comparison.before:
        return
    new_certificate = catalog.get_if_allowed("certificate", comparison.body.get(DEFAULT_CERTIFICATE))
    if not new_certificate:
        return
    now = datetime.now(timezone.utc)
    new_expiry = reported_expiry(new_certificate)
    if not new_expiry or new_expiry >= now:
        return
    old_certificate = catalog.get_if_allowed("certificate", comparison.before[DEFAULT_CERTIFICATE])
    old_expiry = reported_expiry(old_certificate) if old_certificate else None
    if old_expiry and old_expiry >= now:
        text = (
            f"The {describe('certificate', new_certificate)} expired at {as_text(new_expiry)}. "
            f"It would replace a certificate that is valid until {as_text(old_expiry)}."
        )
        yield Problem(Code.INVALID_VALUE, DEFAULT_CERTIFICATE, text, (new_certificate["id"],))
