# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Every kind of resource."""

from __future__ import annotations

from .certificate import CERTIFICATE
from .l7policy import POLICY
from .l7rule import RULE
from .listener import LISTENER
from .loadbalancer import LOADBALANCER
from .member import MEMBER
from .monitor import MONITOR
from .pool import POOL

RESOURCES = {
    resource.kind: resource for resource in (LOADBALANCER, LISTENER, CERTIFICATE, POOL, MEMBER, MONITOR, POLICY, RULE)
}
NOUNS = {
    **{kind: kind for kind in RESOURCES},
    "loadbalancer": "load balancer",
    "healthmonitor": "health monitor",
    "l7policy": "policy",
}
