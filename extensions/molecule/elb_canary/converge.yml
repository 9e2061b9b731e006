---
- name: Shift the traffic
  hosts: localhost
  gather_facts: false
  module_defaults:
    group/elbkit.cloud.elb: "{{ elb_connection }}"
  roles:
    - role: elbkit.cloud.elb_canary
      elb_canary_loadbalancer: demo
      elb_canary_listener: https
      elb_canary_policy: api
      elb_canary_from_pool: blue
      elb_canary_to_pool: green
      elb_canary_steps: [20, 100]
      elb_canary_pause_seconds: 0
