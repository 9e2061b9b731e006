#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: elb_service_info
short_description: Export a load balancer as a spec
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Describes a live load balancer in the form that M(elbkit.cloud.elb_service) and the role of that
    name take. Applying the export changes nothing, and restores what was deleted since.
  - It has names for ids, and no read-only fields or secrets. Only nameless and same-named resources
    keep their id. Server certificates are only named; tags and public IPs are left out.
extends_documentation_fragment:
  - elbkit.cloud.connection
  - elbkit.cloud.reading
options:
  loadbalancer:
    description: Name or id of the load balancer.
    type: str
    required: true
    aliases:
      - loadbalancer_id
  exact:
    description: Also state every updatable field that is empty or off, fix the priorities and set the purge
      options, so that any later change to these resources counts as drift and applying the spec reverts it.
    type: bool
    default: false
"""

EXAMPLES = r"""
- name: Export a load balancer
  elbkit.cloud.elb_service_info:
    loadbalancer: shop
  register: exported

- name: Apply the export, which changes nothing
  elbkit.cloud.elb_service:
    spec: "{{ exported.service }}"
"""

RETURN = r"""
service:
  description: The spec, with C(format_version), C(loadbalancer), C(certificates), C(pools) and C(listeners).
  returned: success
  type: dict
error:
  description: The C(operation), HTTP C(status), error C(code), C(request_id) and C(hint) of the request
    that failed.
  returned: when a request failed
  type: dict
"""

from ..module_utils._run.module_process import run_module
from ..module_utils._run.service_jobs import EXPORT

MODULE = EXPORT


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
