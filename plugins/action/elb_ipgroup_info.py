# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Runs elb_ipgroup_info in the controller where it can."""

from __future__ import annotations

from ..modules.elb_ipgroup_info import MODULE
from ..plugin_utils._action import InProcessAction


class ActionModule(InProcessAction):
    module_name = "elb_ipgroup_info"
    module = MODULE
