# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What the ``_info`` modules have in common."""

from __future__ import annotations


class ModuleDocFragment:
    DOCUMENTATION = r"""
options: {}
attributes:
  check_mode:
    description: Can run in check mode. With C(--check), it sees what earlier tasks would have changed.
    support: full
  diff_mode:
    description: Shows what changes.
    support: N/A
    details: It changes nothing.
  idempotent:
    description: A second run with the same options makes no write.
    support: full
  action_group:
    description: Takes defaults from C(group/elbkit.cloud.elb) in C(module_defaults).
    support: full
    membership: [elbkit.cloud.elb]
"""
