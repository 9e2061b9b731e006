# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The task of ``elb_security_policy``."""

from __future__ import annotations

from .._resources.security_policy import SECURITY_POLICY
from .._state.catalog import Catalog
from .project_task import ProjectTask


class SecurityPolicyTask(ProjectTask):
    resource = SECURITY_POLICY

    def _how_to_detach(self, _catalog: Catalog) -> str:
        return 'To detach the policy, set security_policy: "" on each listener.'
