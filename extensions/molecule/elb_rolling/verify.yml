---
- name: Restore the host in another run
  hosts: localhost
  gather_facts: false
  module_defaults:
    group/elbkit.cloud.elb: "{{ elb_connection }}"
  roles:
    - role: elbkit.cloud.elb_rolling
      elb_rolling_action: restore
      elb_rolling_loadbalancer: demo
      elb_rolling_address: 192.168.0.11
  tasks:
    - name: Expect that it was drained and has its old weight
      elbkit.cloud.elb_pool_info:
        name: api
      register: found
      failed_when: elb_rolling_result is not changed or found.pools[0].members[0].weight != 7
