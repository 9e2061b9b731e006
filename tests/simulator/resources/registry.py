"""Every resource by its kind."""

from __future__ import annotations

from .base import Resource
from .certificates import CERTIFICATES
from .ipgroups import IPGROUPS
from .listeners import LISTENERS
from .loadbalancers import LOADBALANCERS
from .logtanks import LOGTANKS
from .members import MEMBERS
from .monitors import MONITORS
from .policies import POLICIES
from .pools import POOLS
from .publicips import PUBLICIPS
from .rules import RULES
from .security_policies import SECURITY_POLICIES

RESOURCES: dict[str, Resource] = {
    resource.kind: resource
    for resource in (
        *(LOADBALANCERS, LISTENERS, CERTIFICATES, POOLS, MEMBERS, MONITORS, POLICIES, RULES),
        *(IPGROUPS, SECURITY_POLICIES, LOGTANKS, PUBLICIPS),
    )
}
