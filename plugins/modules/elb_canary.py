#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: elb_canary
short_description: Take one step of a canary release
version_added: 1.1.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - The work of the role C(elbkit.cloud.elb_canary), which runs your own checks between the steps and hands the share
    back after a failure. Use the role, unless you need another order of tasks.
extends_documentation_fragment:
  - elbkit.cloud.connection
  - elbkit.cloud.releasing
options:
  action:
    description:
      - V(begin) only reads, and refuses what cannot work. It takes all options but O(release) and O(verdicts).
      - V(step) raises the new pool's share if its present one has been checked, and watches its health for
        O(pause_seconds). Repeat it until RV(done).
      - V(hand_back) gives the new pool's share to the old pool. Its C(msg) tells of that and of O(cause).
    type: str
    required: true
  loadbalancer:
    description: Name or id of the load balancer.
    type: str
  listener:
    description: Name or id of the listener, which needs advanced forwarding.
    type: str
  policy:
    description: Name or id of the policy.
    type: str
  from_pool:
    description: Name or id of the pool that gives up traffic.
    type: str
  to_pool:
    description: Name or id of the pool that gets it.
    type: str
  steps:
    description: The new pool's share at each step in percent, as a list or as text such as V(10,50,100). V(0) aborts.
    type: raw
    default: [10, 50, 100]
  pause_seconds:
    description: How long each step runs before it is checked.
    type: int
    default: 60
  allow_unmonitored:
    description: Go on although the new pool has no health monitor.
    type: bool
    default: false
  check_tasks:
    description: A task file on the controller that is run after each step. With it, the next step needs O(verdicts).
    type: str
  begun_before:
    description: The RV(key) of each release that earlier batches of hosts have begun. Such a one is only checked again.
    type: list
    elements: str
  release:
    description: The RV(release) of the task before.
    type: dict
  verdicts:
    description: How the checks have ended. A step needs one or more of this round, and all of those must have passed.
    type: list
    elements: dict
    suboptions:
      host:
        description: The host of the play that ran them.
        type: str
      round:
        description: The C(round) in the RV(release) of the step that was checked.
        type: str
      passed:
        description: Whether they have passed.
        type: bool
        default: false
      task:
        description: The name of the check that has failed.
        type: str
      cause:
        description: Why they have not.
        type: str
  cause:
    description: Why the share is handed back. With V(begin), a reason to refuse the release.
    type: str
"""

EXAMPLES = r"""
- name: See whether a release could start, which changes nothing
  elbkit.cloud.elb_canary:
    action: begin
    loadbalancer: shop
    listener: https
    policy: api
    from_pool: blue
    to_pool: green
"""

RETURN = r"""
release:
  description: What the next task takes as O(release). Apart from C(round), its keys may change in any version.
  returned: success, and when a step or a hand-back failed
  type: dict
step:
  description: The step to check now, with the new pool's C(percent) and the policy's C(weights). Null if there is none.
  returned: success
  type: dict
key:
  description: The same for all tasks that mean the same policy, pools and steps.
  returned: success
  type: str
done:
  description: Whether the release has ended.
  returned: success
  type: bool
changes:
  description: What was changed, in order; in check mode, what would be. After a failure, the changes
    already made.
  returned: always
  type: list
  elements: dict
  contains:
    resource:
      description: The kind of resource, such as C(pool), C(member), C(healthmonitor) or C(l7policy).
      type: str
    name:
      description: Its name. A member has its address and port here, a monitor its pool's name.
      type: str
    action:
      description: C(create), C(update) or C(delete).
      type: str
    fields:
      description: The options that were set or changed.
      type: list
      elements: str
error:
  description: The C(operation), HTTP C(status), error C(code), C(request_id) and C(hint) of the request
    that failed.
  returned: when a request failed
  type: dict
"""

from ..module_utils._run.canary_job import CANARY
from ..module_utils._run.module_process import run_module

MODULE = CANARY


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
