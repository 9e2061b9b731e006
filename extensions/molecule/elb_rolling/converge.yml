---
- name: Drain a host
  hosts: localhost
  gather_facts: false
  module_defaults:
    group/elbkit.cloud.elb: "{{ elb_connection }}"
  roles:
    - role: elbkit.cloud.elb_rolling
      elb_rolling_action: drain
      elb_rolling_loadbalancer: demo
      elb_rolling_address: 192.168.0.11
      elb_rolling_drain_seconds: 0
