#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: check_variables
short_description: Private to the roles of this collection
version_added: 1.2.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Fails if a variable cannot be templated. The message names the place and the cause, and shows no secret.
  - Do not use it in your own playbooks. It may change in any release.
options:
  names:
    description: The variables to check. By default, the options of the role that depends on the task's role.
    type: list
    elements: str
"""

EXAMPLES = r"""
- name: Check that the spec can be templated
  elbkit.cloud.check_variables:
    names: [elb_service_spec]
"""

RETURN = r"""#"""
