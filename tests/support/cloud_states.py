"""Compare the cloud state that a dry run assumes with a fresh read, ids and times aside."""

from __future__ import annotations

from ansible_collections.elbkit.cloud.plugins.module_utils._placeholders import CHOSEN_BY_CLOUD
from ansible_collections.elbkit.cloud.plugins.module_utils._resources.kinds import RESOURCES
from ansible_collections.elbkit.cloud.plugins.module_utils._schema.values import comparable

IDS_AND_TIMES = {"id", "project_id", "enterprise_project_id", "vip_port_id", "created_at", "updated_at", "expire_time"}
# What the cloud reads from a certificate, and a member's health as each listener sees it.
OBSERVED = {"fingerprint", "common_name", "subject_alternative_names", "status"}
# A plan settles whether a member is monitored, but not what the monitor sees once listeners come and go.
PROBED = ("ONLINE", "OFFLINE", "INITIAL", "UNKNOWN")
MAY_BE_UNKNOWN = {
    "loadbalancer": {"vip_address", "vpc_id", "l4_flavor_id", "l7_flavor_id", "elb_virsubnet_ids"},
    "pool": {"vpc_id"},
    "member": {"instance_id", "operating_status", "health"},
}


def whole_state(catalog):
    """Return each record under a label that holds no id, with labels in place of the ids that it holds."""
    labelled = {}
    for kind in ("loadbalancer", "certificate", "listener", "pool", "l7policy"):
        records = catalog.search(kind)
        for record in catalog.with_rules(records) if kind == "l7policy" else records:
            parents = [item["id"] for item in record.get("loadbalancers", ())] or [record.get("listener_id")]
            place = labelled[parents[0]][1] if parents[0] else ""
            labelled[record["id"]] = kind, f"{place}/{kind} {record['name']} {record.get('description')}", record
    for _kind, label, pool in [item for item in labelled.values() if item[0] == "pool"]:
        for member in catalog.members_of(pool):
            labelled[member["id"]] = "member", f"{label}/{member['address']}:{member['protocol_port']}", member
        if pool["healthmonitor_id"]:
            monitor = catalog.get("healthmonitor", pool["healthmonitor_id"])
            labelled[monitor["id"]] = "healthmonitor", f"{label}/monitor", monitor
    for kind in ("ipgroup", "security_policy", "logtank") if catalog.dialect.version == "v3" else ():
        for record in catalog.search(kind):
            name = labelled[record["loadbalancer_id"]][1] if kind == "logtank" else record["name"]
            labelled[record["id"]] = kind, f"{kind} {name}", record
    labels = {resource_id: label for resource_id, (_kind, label, _record) in labelled.items()}
    states = {}
    for kind, label, record in labelled.values():
        states.setdefault(label, []).append((kind, _values(kind, _relabelled(record, labels))))
    return states


def _relabelled(value, labels):
    if isinstance(value, dict):
        return {key: _relabelled(item, labels) for key, item in value.items()}
    if isinstance(value, list):
        return sorted((_relabelled(item, labels) for item in value), key=repr)
    return labels.get(value, value)


def _values(kind, record):
    fields = {field.name: field for field in RESOURCES[kind].fields}
    if kind == "member":
        record = record | {name: "probed" for name in ("operating_status", "health") if record[name] in PROBED}
    return {
        name: CHOSEN_BY_CLOUD
        if value in (CHOSEN_BY_CLOUD, [CHOSEN_BY_CLOUD])
        else comparable(fields[name], value)
        if name in fields
        else value
        for name, value in record.items()
        if not (name.startswith("_") or name in IDS_AND_TIMES | OBSERVED)
    }


def differences(assumed, fresh):
    found = [f"{label}: in one state only" for label in assumed.keys() ^ fresh.keys()]
    for label in assumed.keys() & fresh.keys():
        found += (
            [f"{label}: the number of resources with this name differs"]
            if len(assumed[label]) != len(fresh[label])
            else []
        )
        for (kind, one), (_kind, other) in zip(assumed[label], fresh[label], strict=False):
            found += [
                f"{label}: {name} is assumed to be {one.get(name)!r}, but is {other.get(name)!r}"
                for name in one.keys() | other.keys()
                if one.get(name) != other.get(name)
                and not (one.get(name) == CHOSEN_BY_CLOUD and name in MAY_BE_UNKNOWN.get(kind, ()))
            ]
    return sorted(found)
