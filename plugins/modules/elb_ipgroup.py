#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = ""

EXAMPLES = r"""
- name: Keep the office's addresses in a group
  elbkit.cloud.elb_ipgroup:
    name: office
    ip_list:
      - 198.51.100.0/24
      - {ip: 203.0.113.7, description: VPN gateway}
"""

RETURN = ""

from ..module_utils._frontends.ipgroup_task import IpGroupTask
from ..module_utils._run.jobs import writing
from ..module_utils._run.module_process import run_module

MODULE = writing(IpGroupTask)


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
