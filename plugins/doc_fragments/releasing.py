# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What the modules behind the roles for releases have in common."""

from __future__ import annotations


class ModuleDocFragment:
    DOCUMENTATION = r"""
options: {}
notes:
  - On the controller it never uses C(become).
attributes:
  check_mode:
    description: Can run in check mode and predict its changes without making them.
    support: full
    details: It does not wait, and expects the members that it would wait for to be healthy.
  diff_mode:
    description: Shows what changes, with names for ids.
    support: full
  action_group:
    description: Takes defaults from C(group/elbkit.cloud.elb) in C(module_defaults).
    support: full
    membership: [elbkit.cloud.elb]
"""
