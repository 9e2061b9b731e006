# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What the cloud fills in where a request is silent, as far as its documentation says."""

from __future__ import annotations

from collections.abc import Callable

from .._api.elb import ENTERPRISE_PROJECT_FIELD
from .._placeholders import CHOSEN_BY_CLOUD
from .._resources.l7policy import TO_LISTENER
from .._resources.listener import HTTPS, LAYER_7
from .._resources.loadbalancer import ADDRESS_OF_SUBNET, with_public_ip
from .._resources.monitor import is_on
from .._schema.field import Record
from .._target.choice import DEFAULT_ENTERPRISE_PROJECT
from .cloud_state import CloudState
from .overlay import PARENT


def filled_in(cloud_state: CloudState, kind: str, state: Record, before: Record | None) -> Record:
    """Return the state as the cloud would store it. ``before`` is None for a new resource."""
    state = dict(state)
    if before is None and kind in ENTERPRISE_PROJECT_FIELD["v3"] and cloud_state.dialect.has_enterprise_projects:
        state["enterprise_project_id"] = cloud_state.api.enterprise_project_for_new or DEFAULT_ENTERPRISE_PROJECT
    if kind in FILLERS:
        FILLERS[kind](cloud_state, state, before)
    return state


def health_in(cloud_state: CloudState, pool_id: str) -> str:
    """Return the status of a member that the pool's monitor has not seen yet."""
    pool = cloud_state.get("pool", pool_id)
    if not pool:
        return CHOSEN_BY_CLOUD
    monitor = cloud_state.get_if_allowed("healthmonitor", pool["healthmonitor_id"])
    may_be_watched = is_on(monitor) or cloud_state.is_denied("healthmonitor", pool["healthmonitor_id"])
    return CHOSEN_BY_CLOUD if may_be_watched else "NO_MONITOR"


def _fill(state: Record, **defaults: object) -> None:
    state.update({name: value for name, value in defaults.items() if state.get(name) in (None, [])})


def _is_dedicated(cloud_state: CloudState, child: Record) -> bool:
    owner = next((cloud_state.get("loadbalancer", item["id"]) for item in child["loadbalancers"]), None)
    return (
        bool(cloud_state.read_as_v3("loadbalancer", [owner])[0]["guaranteed"])
        if owner
        else cloud_state.dialect.has_dedicated_loadbalancers
    )


def _loadbalancer(cloud_state: CloudState, state: Record, before: Record | None) -> None:
    for subnet, address in ADDRESS_OF_SUBNET.items():
        old = before or {address: None, subnet: None}
        if state[subnet] != old[subnet] and state[address] == old[address]:
            state[address] = CHOSEN_BY_CLOUD if state[subnet] else None
    if before:
        return
    own = cloud_state.external.subnets.already_read(state["vip_subnet_cidr_id"])
    _fill(state, vpc_id=own.get("vpc_id") or CHOSEN_BY_CLOUD, operating_status="ONLINE")
    if state["guaranteed"]:
        _fill(state, elb_virsubnet_ids=[CHOSEN_BY_CLOUD])
        if not (state["l4_flavor_id"] or state["l7_flavor_id"]):
            _fill(state, l4_flavor_id=CHOSEN_BY_CLOUD, l7_flavor_id=CHOSEN_BY_CLOUD)
    for public_ip in state["publicip_ids"][:1] or ([CHOSEN_BY_CLOUD] if state.get("publicip") else []):
        state.update(with_public_ip(state, public_ip, CHOSEN_BY_CLOUD))


def _certificate(cloud_state: CloudState, state: Record, before: Record | None) -> None:
    if state["certificate"] != (before or {}).get("certificate"):
        # The plan has the rest, if it could read the certificate.
        _fill(state, expire_time=CHOSEN_BY_CLOUD)
        if cloud_state.dialect.reports_certificate_details:
            state["fingerprint"] = CHOSEN_BY_CLOUD
            if state["common_name"] is None:
                state.update(common_name=CHOSEN_BY_CLOUD, subject_alternative_names=[CHOSEN_BY_CLOUD])


def _listener(cloud_state: CloudState, state: Record, before: Record | None) -> None:
    if before:
        return
    is_dedicated, is_layer_7 = _is_dedicated(cloud_state, state), state["protocol"] in LAYER_7
    if state["protocol"] in HTTPS:
        state["protocol"] = "HTTPS" if is_dedicated else "TERMINATED_HTTPS"
    state["http2_enable"] = state["http2_enable"] or state["protocol"] == "QUIC"
    _fill(
        state,
        tls_ciphers_policy=cloud_state.dialect.default_tls_policy,
        keepalive_timeout=60 if is_layer_7 else 300,
        transparent_client_ip_enable=is_dedicated or is_layer_7,
        **(dict.fromkeys(("client_timeout", "member_timeout"), 60) if is_layer_7 else {}),
    )


def _pool(cloud_state: CloudState, state: Record, before: Record | None) -> None:
    is_layer_4 = state["protocol"] in ("TCP", "UDP", "QUIC")
    if before is None:
        _fill(state, ip_version="dualstack" if is_layer_4 and _is_dedicated(cloud_state, state) else "v4")
    for name, part, value in (
        ("session_persistence", "persistence_timeout", 1 if is_layer_4 else 1440),
        ("slow_start", "duration", 30),
    ):
        if state[name] and state[name] != (before or {}).get(name) and state[name].get(part) is None:
            state[name] = {**state[name], part: value}


def _monitor(_cloud_state: CloudState, state: Record, before: Record | None) -> None:
    if before is None:
        _fill(state, expected_codes="0" if state["type"] == "GRPC" else "200")


def _member(cloud_state: CloudState, state: Record, before: Record | None) -> None:
    if before:
        return
    _fill(state, protocol_port=0, operating_status=health_in(cloud_state, state[PARENT]))
    if cloud_state.dialect.reports_member_servers:
        _fill(
            state,
            ip_version="v6" if ":" in state["address"] else "v4",
            member_type="instance" if state["subnet_cidr_id"] else "ip",
            instance_id=CHOSEN_BY_CLOUD if state["subnet_cidr_id"] else "",
        )
    else:
        state["instance_id"] = None


def _policy(cloud_state: CloudState, state: Record, before: Record | None) -> None:
    listener = cloud_state.get("listener", state["listener_id"]) if before is None else None
    if not listener or state["priority"] is not None:
        return
    if not cloud_state.read_as_v3("listener", [listener])[0]["enhance_l7policy_enable"]:
        state["priority"] = 1
    elif state["action"] == TO_LISTENER:
        state["priority"] = 0
    else:
        others = cloud_state.read_as_v3("l7policy", cloud_state.search("l7policy", listener_id=listener["id"]))
        state["priority"] = max((policy["priority"] or 0 for policy in others), default=0) + 1


FILLERS: dict[str, Callable[[CloudState, Record, Record | None], None]] = {
    "loadbalancer": _loadbalancer,
    "certificate": _certificate,
    "listener": _listener,
    "pool": _pool,
    "healthmonitor": _monitor,
    "member": _member,
    "l7policy": _policy,
}
