#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = ""

EXAMPLES = r"""
- name: See which flavors and zones there are, and how much of each quota is used
  elbkit.cloud.elb_capacity_info:
  register: capacity
"""

RETURN = ""

from ..module_utils._run.capacity_job import CAPACITY
from ..module_utils._run.module_process import run_module

MODULE = CAPACITY


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
