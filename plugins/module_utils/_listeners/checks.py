# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Whether a planned listener fits its load balancer, its pool, its certificates and the other listeners."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, timezone

from .._certificates.facts import as_text, reported_expiry
from .._engine.comparison import Comparison, describe
from .._errors import PossibleRace
from .._resources.listener import CERTIFICATE_TYPES, LAYER_7, WITH_TLS, certificates_of, transport_of
from .._resources.loadbalancer import FLAVORS
from .._resources.pool import listener_mismatch
from .._schema.field import Record
from .._state.catalog import Catalog


def socket_of(listener: Record) -> tuple[str, int, list[int]]:
    ranges = sorted(item["start_port"] for item in listener.get("port_ranges") or ())
    return transport_of(listener.get("protocol") or ""), listener.get("protocol_port") or 0, ranges


def _overlap(one: Record, other: Record) -> bool:
    def spans(listener: Record) -> list[tuple[int, int]]:
        ranges = [(item["start_port"], item["end_port"]) for item in listener["port_ranges"]]
        return ranges or [(listener["protocol_port"] or 0,) * 2]

    return socket_of(one)[0] == socket_of(other)[0] and any(
        start <= last and first <= end for start, end in spans(one) for first, last in spans(other)
    )


def listener_errors(catalog: Catalog, comparison: Comparison, loadbalancer: str, prefix: str) -> Iterator[str]:
    after = comparison.after
    if comparison.before is None and loadbalancer and after["protocol"]:
        yield from _creation_errors(catalog, after, loadbalancer, prefix)
    pool = catalog.get_if_allowed("pool", comparison.body.get("default_pool_id"))
    if pool and listener_mismatch(after, pool):
        yield f"default_pool: {listener_mismatch(after, pool)}"
    for field, types in CERTIFICATE_TYPES.items():
        for certificate in (
            catalog.get_if_allowed("certificate", item)
            for item in certificates_of(after, field)
            if field in comparison.body
        ):
            if certificate and certificate["type"] not in types:
                yield f"{field}: the {describe('certificate', certificate)} must have type {types[0]}"
            elif certificate and field == "sni_container_refs" and not certificate["domain"]:
                yield f"{field}: the {describe('certificate', certificate)} must have a domain"
    for name in filter(comparison.body.get, ("enhance_l7policy_enable", "security_policy_id")):
        owner = catalog.get("loadbalancer", loadbalancer)
        if owner and not owner["guaranteed"]:
            yield f"{name.removesuffix('_id')}: needs a dedicated load balancer; {owner['name']!r} is shared"


def _creation_errors(catalog: Catalog, listener: Record, loadbalancer: str, prefix: str) -> Iterator[str]:
    if listener["protocol"] in WITH_TLS and not listener["default_tls_container_ref"]:
        yield f"default_tls_container_ref: is required with protocol {listener['protocol']}"
    if listener["protocol_port"] == 0 and not listener["port_ranges"] and listener["protocol"] != "IP":
        yield "protocol_port: must be from 1 to 65535, unless port_ranges is given"
    for other in catalog.search("listener", loadbalancer_id=loadbalancer):
        if socket_of(other) == socket_of(listener):
            if other["name"] == listener["name"]:
                raise PossibleRace(f"{prefix}name: another job is creating the {describe('listener', other)}")
            yield f"protocol_port: {listener['protocol_port']} is taken by the {describe('listener', other)}"
        elif _overlap(other, listener):
            option = "port_ranges" if listener["port_ranges"] else "protocol_port"
            yield f"{option}: shares a port with the {describe('listener', other)}"


def flavor_warnings(catalog: Catalog, new: Record, loadbalancer: str) -> Iterator[str]:
    owner = catalog.get_if_allowed("loadbalancer", loadbalancer) or {}
    own, other = FLAVORS[::-1] if new["protocol"] in LAYER_7 else FLAVORS
    if new["protocol"] in (*LAYER_7, "TCP", "UDP") and owner.get(other) and not owner[own]:
        yield f"protocol: {new['protocol']} needs the load balancer's {own.removesuffix('_id')}. The cloud decides."


def expiry_errors(catalog: Catalog, comparison: Comparison) -> Iterator[str]:
    """Keep a listener from trading a valid certificate for an expired one. The records tell, without a PEM parser."""
    name = "default_tls_container_ref"
    new = catalog.get_if_allowed("certificate", comparison.body.get(name)) if comparison.before else None
    ended, now = new and reported_expiry(new), datetime.now(timezone.utc)
    if new and ended and ended < now:
        old = catalog.get_if_allowed("certificate", (comparison.before or {})[name])
        until = old and reported_expiry(old)
        if until and until >= now:
            yield (
                f"{name}: the certificate {new['name']!r} expired at {as_text(ended)}, "
                f"and would replace one that is valid until {as_text(until)}"
            )
