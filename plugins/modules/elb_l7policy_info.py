#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: elb_l7policy_info
short_description: List forwarding policies, with their rules
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Lists the policies that match all filters, each listener's in the order of evaluation.
    P(elbkit.cloud.elb_route#filter)
    routes a request through them.
  - Nothing matches under a parent that does not exist.
extends_documentation_fragment:
  - elbkit.cloud.connection
  - elbkit.cloud.reading
options:
  id:
    description: Only the one with this id.
    type: str
  name:
    description: Only those with exactly this name.
    type: str
  loadbalancer:
    description: Only those of the load balancer with this name or id.
    type: str
    aliases:
      - loadbalancer_id
  listener:
    description: Only those of the listener with this name or id.
    type: str
    aliases:
      - listener_id
  action:
    description:
      - Only those with this C(action).
      - One of V(REDIRECT_TO_POOL), V(REDIRECT_TO_LISTENER), V(REDIRECT_TO_URL) or V(FIXED_RESPONSE).
    type: str
"""

EXAMPLES = r"""
- name: Read a listener's table
  elbkit.cloud.elb_l7policy_info:
    loadbalancer: shop
    listener: https
  register: found

- name: Show which policy serves a request
  ansible.builtin.debug:
    msg: "{{ found.l7policies | elbkit.cloud.elb_route({'path': '/api/orders'}) }}"
"""

RETURN = r"""
l7policies:
  description: The matches, each as M(elbkit.cloud.elb_l7policy) returns it. Empty if there is none.
  returned: success
  type: list
  elements: dict
  contains:
    id:
      description: Its id, or C((known after apply)) in check mode.
      type: str
    name:
      description: As the option C(name).
      type: str
    description:
      description: As the option C(description).
      type: str
    listener_id:
      description: The id of its listener.
      type: str
    action:
      description: As the option C(action).
      type: str
    priority:
      description: Its priority. It means nothing without advanced forwarding, and is null in check
        mode if the server will choose it.
      type: int
    redirect_pool_id:
      description: The id of that pool.
      type: str
    redirect_listener_id:
      description: The id of that listener.
      type: str
    redirect_pools_config:
      description: All its pools, even a single one, each with C(pool), C(pool_id) and C(weight).
      type: list
    redirect_pools_sticky_session_config:
      description: As the option C(redirect_pools_sticky_session_config).
      type: dict
    redirect_pools_extend_config:
      description: As the option C(redirect_pools_extend_config).
      type: dict
    redirect_url_config:
      description: As the option C(redirect_url_config).
      type: dict
    fixed_response_config:
      description: As the option C(fixed_response_config).
      type: dict
    rules:
      description: Its rules in full, each with C(id), C(type), C(compare_type), C(conditions), the
        first condition's C(key) and C(value), and C(provisioning_status).
      type: list
    provisioning_status:
      description: C(ACTIVE), C(ERROR) or C(PENDING_*).
      type: str
    project_id:
      description: Its project.
      type: str
    enterprise_project_id:
      description: Its enterprise project, on Huawei Cloud.
      type: str
    created_at:
      description: When it was created. Null where the cloud does not say.
      type: str
    updated_at:
      description: When it was last changed. Null where the cloud does not say.
      type: str
    listener:
      description: The name of its listener.
      type: str
    redirect_pool:
      description: The name of its pool, if it has exactly one.
      type: str
    redirect_listener:
      description: The name of the listener that it redirects to.
      type: str
error:
  description: The C(operation), HTTP C(status), error C(code), C(request_id) and C(hint) of the request
    that failed.
  returned: when a request failed
  type: dict
"""

from ..module_utils._policies.query import POLICIES
from ..module_utils._run.jobs import reading
from ..module_utils._run.module_process import run_module

MODULE = reading(POLICIES)


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
