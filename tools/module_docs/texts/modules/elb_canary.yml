---
short_description: Take one step of a canary release
version_added: 1.1.0
description:
  - The work of the role C(elbkit.cloud.elb_canary), which runs your own checks between the steps and hands the share
    back after a failure. Use the role, unless you need another order of tasks.
fragment: releasing
fields: _run.canary_job.FIELDS
options:
  action:
    - V(begin) only reads, and refuses what cannot work. It takes all options but O(release) and O(verdicts).
    - V(step) raises the new pool's share if its present one has been checked, and watches its health for
      O(pause_seconds). Repeat it until RV(done).
    - V(hand_back) gives the new pool's share to the old pool. Its C(msg) tells of that and of O(cause).
  loadbalancer: Name or id of the load balancer.
  listener: Name or id of the listener, which needs advanced forwarding.
  policy: Name or id of the policy.
  from_pool: Name or id of the pool that gives up traffic.
  to_pool: Name or id of the pool that gets it.
  steps: The new pool's share at each step in percent, as a list or as text such as V(10,50,100). V(0) aborts.
  pause_seconds: How long each step runs before it is checked.
  allow_unmonitored: Go on although the new pool has no health monitor.
  check_tasks: A task file on the controller that is run after each step. With it, the next step needs O(verdicts).
  begun_before: The RV(key) of each release that earlier batches of hosts have begun. Such a one is only checked again.
  release: The RV(release) of the task before.
  verdicts:
    description: How the checks have ended. A step needs one or more of this round, and all of those must have passed.
    suboptions:
      host: The host of the play that ran them.
      round: The C(round) in the RV(release) of the step that was checked.
      passed: Whether they have passed.
      task: The name of the check that has failed.
      cause: Why they have not.
  cause: Why the share is handed back. With V(begin), a reason to refuse the release.
returns:
  release:
    description: What the next task takes as O(release). Apart from C(round), its keys may change in any version.
    returned: success, and when a step or a hand-back failed
    type: dict
  step:
    description: The step to check now, with the new pool's C(percent) and the policy's C(weights). Null if there is
      none.
    type: dict
  key: The same for all tasks that mean the same policy, pools and steps.
  done:
    description: Whether the release has ended.
    type: bool
