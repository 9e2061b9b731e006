---
- name: Route a path to a new pool
  hosts: localhost
  gather_facts: false
  module_defaults:
    group/elbkit.cloud.elb: "{{ elb_connection }}"
  tasks:
    - name: Make the pool
      elbkit.cloud.elb_pool:
        name: api
        loadbalancer: demo
        protocol: HTTP
        session_persistence: {type: HTTP_COOKIE}
    - name: Make the policy
      elbkit.cloud.elb_l7policy:
        name: api
        loadbalancer: demo
        listener: https
        action: REDIRECT_TO_POOL
        redirect_pool: api
        rules:
          - {type: PATH, compare_type: STARTS_WITH, value: /api}
