"""Every resource by its kind."""

from __future__ import annotations

from .base import Resource
from .certificates import CERTIFICATES
from .listeners import LISTENERS
from .loadbalancers import LOADBALANCERS
from .members import MEMBERS
from .monitors import MONITORS
from .policies import POLICIES
from .pools import POOLS
from .rules import RULES

RESOURCES: dict[str, Resource] = {
    resource.kind: resource
    for resource in (LOADBALANCERS, LISTENERS, CERTIFICATES, POOLS, MEMBERS, MONITORS, POLICIES, RULES)
}
