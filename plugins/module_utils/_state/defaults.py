# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The values that the cloud fills in where a request has none, as far as the cloud's documentation says.

A dry run adds them to its planned records, so that later tasks see what they would see in the real run.
``CHOSEN_BY_CLOUD`` stands for a value that cannot be predicted.
"""

from __future__ import annotations

from collections.abc import Callable

from .._api.elb import KINDS_CREATED_IN_ENTERPRISE_PROJECT
from .._placeholders import CHOSEN_BY_CLOUD
from .._resources.l7policy import TO_LISTENER
from .._resources.listener import HTTPS, LAYER_7
from .._resources.loadbalancer import ADDRESS_OF_SUBNET, with_public_ip
from .._resources.monitor import is_on
from .._schema.field import Record
from .._target.choice import DEFAULT_ENTERPRISE_PROJECT
from .cloud_state import CloudState
from .overlay import PARENT


def with_cloud_defaults(cloud_state: CloudState, kind: str, record: Record, before: Record | None) -> Record:
    """Return a planned record as the cloud would store it. ``before`` is None for a new resource."""
    record = dict(record)
    if (
        before is None
        and kind in KINDS_CREATED_IN_ENTERPRISE_PROJECT["v3"]
        and cloud_state.dialect.has_enterprise_projects
    ):
        record["enterprise_project_id"] = cloud_state.api.enterprise_project_for_new or DEFAULT_ENTERPRISE_PROJECT
    if kind in FILLERS:
        FILLERS[kind](cloud_state, record, before)
    return record


def initial_health(cloud_state: CloudState, pool_id: str) -> str:
    """Return the status of a member that the pool's monitor has not checked yet."""
    pool = cloud_state.get("pool", pool_id)
    if not pool:
        return CHOSEN_BY_CLOUD
    monitor = cloud_state.get_if_allowed("healthmonitor", pool["healthmonitor_id"])
    may_be_checked = is_on(monitor) or cloud_state.is_denied("healthmonitor", pool["healthmonitor_id"])
    return CHOSEN_BY_CLOUD if may_be_checked else "NO_MONITOR"


def _set_defaults(record: Record, **defaults: object) -> None:
    for name, value in defaults.items():
        if record.get(name) in (None, []):
            record[name] = value


def _is_on_dedicated_loadbalancer(cloud_state: CloudState, child: Record) -> bool:
    """Tell whether a listener or pool is on a dedicated load balancer. The API calls such a load balancer "guaranteed".

    If the load balancer is not known, assume that it is dedicated if the API version supports that.
    """
    loadbalancer = cloud_state.first_loadbalancer_of(child)
    if not loadbalancer:
        return cloud_state.dialect.has_dedicated_loadbalancers
    return bool(cloud_state.read_as_v3("loadbalancer", [loadbalancer])[0]["guaranteed"])


def _fill_loadbalancer(cloud_state: CloudState, loadbalancer: Record, before: Record | None) -> None:
    _fill_addresses(loadbalancer, before)
    if before:
        return
    subnet = cloud_state.external.subnets.already_read(loadbalancer["vip_subnet_cidr_id"])
    _set_defaults(loadbalancer, vpc_id=subnet.get("vpc_id") or CHOSEN_BY_CLOUD, operating_status="ONLINE")
    if loadbalancer["guaranteed"]:
        _set_defaults(loadbalancer, elb_virsubnet_ids=[CHOSEN_BY_CLOUD])
        if not (loadbalancer["l4_flavor_id"] or loadbalancer["l7_flavor_id"]):
            _set_defaults(loadbalancer, l4_flavor_id=CHOSEN_BY_CLOUD, l7_flavor_id=CHOSEN_BY_CLOUD)
    if loadbalancer["publicip_ids"]:
        loadbalancer.update(with_public_ip(loadbalancer, loadbalancer["publicip_ids"][0], address=CHOSEN_BY_CLOUD))
    elif loadbalancer.get("publicip"):
        loadbalancer.update(with_public_ip(loadbalancer, public_ip_id=CHOSEN_BY_CLOUD, address=CHOSEN_BY_CLOUD))


def _fill_addresses(loadbalancer: Record, before: Record | None) -> None:
    """In a new subnet, the cloud chooses the load balancer's address, unless the request has an address too."""
    for subnet_field, address_field in ADDRESS_OF_SUBNET.items():
        old = before or {subnet_field: None, address_field: None}
        if loadbalancer[subnet_field] != old[subnet_field] and loadbalancer[address_field] == old[address_field]:
            loadbalancer[address_field] = CHOSEN_BY_CLOUD if loadbalancer[subnet_field] else None


def _fill_certificate(cloud_state: CloudState, certificate: Record, before: Record | None) -> None:
    if certificate["certificate"] == (before or {}).get("certificate"):
        return
    # If the plan could decode the PEM text, the record already has the expiry time and the names.
    _set_defaults(certificate, expire_time=CHOSEN_BY_CLOUD)
    if cloud_state.dialect.reports_certificate_details:
        certificate["fingerprint"] = CHOSEN_BY_CLOUD
        if certificate["common_name"] is None:
            certificate.update(common_name=CHOSEN_BY_CLOUD, subject_alternative_names=[CHOSEN_BY_CLOUD])


def _fill_listener(cloud_state: CloudState, listener: Record, before: Record | None) -> None:
    if before:
        return
    is_dedicated = _is_on_dedicated_loadbalancer(cloud_state, listener)
    is_layer_7 = listener["protocol"] in LAYER_7
    if listener["protocol"] in HTTPS:
        listener["protocol"] = "HTTPS" if is_dedicated else "TERMINATED_HTTPS"
    if not listener["http2_enable"]:
        listener["http2_enable"] = listener["protocol"] == "QUIC"
    _set_defaults(
        listener,
        tls_ciphers_policy=cloud_state.dialect.default_tls_policy,
        keepalive_timeout=60 if is_layer_7 else 300,
        transparent_client_ip_enable=is_dedicated or is_layer_7,
    )
    if is_layer_7:
        _set_defaults(listener, client_timeout=60, member_timeout=60)


def _fill_pool(cloud_state: CloudState, pool: Record, before: Record | None) -> None:
    is_layer_4 = pool["protocol"] in ("TCP", "UDP", "QUIC")
    if before is None:
        is_dualstack = is_layer_4 and _is_on_dedicated_loadbalancer(cloud_state, pool)
        _set_defaults(pool, ip_version="dualstack" if is_dualstack else "v4")
    _set_nested_default(pool, before, "session_persistence", "persistence_timeout", default=1 if is_layer_4 else 1440)
    _set_nested_default(pool, before, "slow_start", "duration", default=30)


def _set_nested_default(record: Record, before: Record | None, name: str, key: str, default: int) -> None:
    """Fill in ``key`` of the object in the field ``name``, if the plan changes that object."""
    value = record[name]
    if value and value != (before or {}).get(name) and value.get(key) is None:
        record[name] = {**value, key: default}


def _fill_monitor(_cloud_state: CloudState, monitor: Record, before: Record | None) -> None:
    if before is None:
        _set_defaults(monitor, expected_codes="0" if monitor["type"] == "GRPC" else "200")


def _fill_member(cloud_state: CloudState, member: Record, before: Record | None) -> None:
    if before:
        return
    _set_defaults(member, protocol_port=0, operating_status=initial_health(cloud_state, member[PARENT]))
    if not cloud_state.dialect.reports_member_servers:
        member["instance_id"] = None
        return
    _set_defaults(member, ip_version="v6" if ":" in member["address"] else "v4")
    if member["subnet_cidr_id"]:
        _set_defaults(member, member_type="instance", instance_id=CHOSEN_BY_CLOUD)
    else:
        _set_defaults(member, member_type="ip", instance_id="")


def _fill_policy(cloud_state: CloudState, policy: Record, before: Record | None) -> None:
    if before is not None:
        return
    listener = cloud_state.get("listener", policy["listener_id"])
    if not listener or policy["priority"] is not None:
        return
    # Advanced forwarding is the listener setting that makes the cloud order the policies by their priorities.
    has_advanced_forwarding = cloud_state.read_as_v3("listener", [listener])[0]["enhance_l7policy_enable"]
    if not has_advanced_forwarding:
        policy["priority"] = 1
    elif policy["action"] == TO_LISTENER:
        policy["priority"] = 0
    else:
        others = cloud_state.read_as_v3("l7policy", cloud_state.search("l7policy", listener_id=listener["id"]))
        policy["priority"] = max((other["priority"] or 0 for other in others), default=0) + 1


# Each function gets the planned record and the record before the change. It changes the planned record in place.
FILLERS: dict[str, Callable[[CloudState, Record, Record | None], None]] = {
    "loadbalancer": _fill_loadbalancer,
    "certificate": _fill_certificate,
    "listener": _fill_listener,
    "pool": _fill_pool,
    "healthmonitor": _fill_monitor,
    "member": _fill_member,
    "l7policy": _fill_policy,
}
