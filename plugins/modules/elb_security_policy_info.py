#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = ""

EXAMPLES = r"""
- name: List the custom TLS policies
  elbkit.cloud.elb_security_policy_info:
  register: found
"""

RETURN = ""

from ..module_utils._frontends.queries import SECURITY_POLICIES
from ..module_utils._run.jobs import reading
from ..module_utils._run.module_process import run_module

MODULE = reading(SECURITY_POLICIES)


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
