# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What the modules that change something have in common."""

from __future__ import annotations


class ModuleDocFragment:
    DOCUMENTATION = r"""
options:
  state:
    description:
      - V(present) or V(absent). Under a parent that does not exist, V(absent) is ok.
      - A deletion by name is refused if a stated option that cannot change, such as the protocol or the VPC, differs.
    type: str
    default: present
notes:
  - An omitted option is left alone, at any depth. An empty one is cleared. Enumerations take any letter case.
  - A value that the server accepts but does not store fails the task.
  - The tasks of a run share their login, the ids of names and, with C(--check), their plans. The variable
    C(elb_remember=false) turns that off.
attributes:
  check_mode:
    description: Can run in check mode and predict its changes without making them.
    support: full
    details: With C(--check), it sees what earlier tasks would have changed. A parent or target that none of them makes
      is planned as C((known after apply)), with a warning.
  diff_mode:
    description: Shows what changes, with names for ids.
    support: full
  idempotent:
    description: A second run with the same options makes no write.
    support: full
  action_group:
    description: Takes defaults from C(group/elbkit.cloud.elb) in C(module_defaults).
    support: full
    membership: [elbkit.cloud.elb]
"""
