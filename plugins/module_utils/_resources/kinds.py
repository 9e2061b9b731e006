# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Every kind of resource."""

from __future__ import annotations

from .certificate import CERTIFICATE
from .ipgroup import IPGROUP
from .l7policy import POLICY
from .l7rule import RULE
from .listener import LISTENER
from .loadbalancer import LOADBALANCER
from .logtank import LOGTANK
from .member import MEMBER
from .monitor import MONITOR
from .pool import POOL
from .security_policy import SECURITY_POLICY

RESOURCES = {
    resource.kind: resource
    for resource in (
        *(LOADBALANCER, LISTENER, CERTIFICATE, POOL, MEMBER, MONITOR, POLICY, RULE),
        *(IPGROUP, SECURITY_POLICY, LOGTANK),
    )
}
# The kinds that belong to the project and serve any of its listeners, each with its plural.
PROJECT_WIDE = {"certificate": "certificates", "ipgroup": "ipgroups", "security_policy": "security_policies"}
NOUNS = {
    **{kind: kind for kind in RESOURCES},
    "loadbalancer": "load balancer",
    "healthmonitor": "health monitor",
    "l7policy": "policy",
    "ipgroup": "IP address group",
    "security_policy": "TLS policy",
    "logtank": "access log",
}
