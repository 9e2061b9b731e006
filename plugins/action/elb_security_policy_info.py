# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Runs elb_security_policy_info in the controller where it can."""

from __future__ import annotations

from ..modules.elb_security_policy_info import MODULE
from ..plugin_utils._action import InProcessAction


class ActionModule(InProcessAction):
    module_name = "elb_security_policy_info"
    module = MODULE
