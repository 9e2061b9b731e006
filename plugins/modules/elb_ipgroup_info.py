#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = ""

EXAMPLES = r"""
- name: See what a group holds, and which listeners use it
  elbkit.cloud.elb_ipgroup_info:
    name: office
  register: found
"""

RETURN = ""

from ..module_utils._frontends.queries import IPGROUPS
from ..module_utils._run.jobs import reading
from ..module_utils._run.module_process import run_module

MODULE = reading(IPGROUPS)


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
