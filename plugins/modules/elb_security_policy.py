#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = ""

EXAMPLES = r"""
- name: Define which TLS versions and ciphers listeners may offer
  elbkit.cloud.elb_security_policy:
    name: modern
    protocols: [TLSv1.2, TLSv1.3]
    ciphers: [ECDHE-RSA-AES256-GCM-SHA384, TLS_AES_256_GCM_SHA384]
"""

RETURN = ""

from ..module_utils._frontends.project_task import SecurityPolicyTask
from ..module_utils._run.jobs import writing
from ..module_utils._run.module_process import run_module

MODULE = writing(SecurityPolicyTask)


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
