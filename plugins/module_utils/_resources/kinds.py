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

_ALL = (
    LOADBALANCER,
    LISTENER,
    CERTIFICATE,
    POOL,
    MEMBER,
    MONITOR,
    POLICY,
    RULE,
    IPGROUP,
    SECURITY_POLICY,
    LOGTANK,
)
RESOURCES = {resource.kind: resource for resource in _ALL}
NOUNS = {resource.kind: resource.noun for resource in _ALL}
# The kinds that belong to the project, so that any listener can use them. The values are their plurals.
PROJECT_WIDE = {
    resource.kind: resource.plural for resource in _ALL if not resource.parent and resource is not LOADBALANCER
}
