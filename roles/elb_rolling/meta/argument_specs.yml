---
argument_specs:
  main:
    short_description: Drain a host for a deploy, and restore it afterwards
    version_added: 1.0.0
    author: The elbkit.cloud maintainers (@elbkit)
    description:
      - The old weight is noted at the end of the member's name while it is drained, so a later run can restore it.
    options:
      elb_rolling_action:
        description:
          - V(drain) sets the weight to 0 and waits. If a pool cannot spare the host, nothing stays drained.
          - V(restore) sets it back and watches the host's health. A host that fails is drained again.
        type: str
        choices: [drain, restore]
        required: true
      elb_rolling_loadbalancer:
        description: Name or id of the load balancer.
        type: str
        required: true
      elb_rolling_pools:
        description: Names or ids of the pools to look for the host in. If empty, all of the load balancer.
        type: list
        elements: str
        default: []
      elb_rolling_address:
        description: The member's address or DNS name. The default is C(ansible_host), or else the host's name.
        type: str
      elb_rolling_server_id:
        description: The host's ECS id, used instead of the address. Needs API version v3.
        type: str
        default: ""
      elb_rolling_port:
        description: Only the member with this port. V(0) means all ports.
        type: int
        default: 0
      elb_rolling_drain_seconds:
        description: How long open requests get to finish.
        type: int
        default: 30
      elb_rolling_min_healthy:
        description: How many other healthy members each pool must keep.
        type: int
        default: 1
      elb_rolling_online_timeout:
        description: Seconds to wait for C(ONLINE). The time that the host must stay so comes on top.
        type: int
        default: 300
      elb_rolling_stable_seconds:
        description: How long the host must stay C(ONLINE). By default, the time in which its monitor notices a death.
        type: int
        version_added: 1.1.0
