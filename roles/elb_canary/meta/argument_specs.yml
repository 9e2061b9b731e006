---
argument_specs:
  main:
    short_description: Shift a policy's traffic from one pool to another in steps
    version_added: 1.0.0
    author: The elbkit.cloud maintainers (@elbkit)
    description:
      - The new pool's share rises only after its health and your checks have passed at the share that it has.
      - On a failure the old pool gets the share back.
      - The listener needs advanced forwarding.
    options:
      elb_canary_loadbalancer:
        description: Name or id of the load balancer.
        type: str
        required: true
      elb_canary_listener:
        description: Name or id of the listener.
        type: str
        required: true
      elb_canary_policy:
        description: Name or id of the policy.
        type: str
        required: true
      elb_canary_from_pool:
        description: Name or id of the pool that gives up traffic.
        type: str
        required: true
      elb_canary_to_pool:
        description: Name or id of the pool that gets it.
        type: str
        required: true
      elb_canary_steps:
        description: The new pool's share at each step in percent, as a list or as text such as V(10,50,100). V(0) aborts.
        type: raw
        default: [10, 50, 100]
      elb_canary_pause_seconds:
        description: How long each step runs before it is checked.
        type: int
        default: 60
      elb_canary_check_tasks:
        description:
          - A task file that each host runs after each step, beside the playbook or in the working directory.
          - It sees the step's share as C(elb_canary_step.percent). A failing task rolls the release back. A dry run skips it.
        type: str
        default: ""
      elb_canary_allow_unmonitored:
        description: Go on although the new pool has no health monitor.
        type: bool
        default: false
      elb_canary_api_host:
        description: The host that calls the API. By default the play's host if it has only one, and else the controller.
        type: str
        default: ""
        version_added: 1.1.0
