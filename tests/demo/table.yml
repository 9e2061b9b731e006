---
- name: A routing table with expectations
  hosts: localhost
  gather_facts: false
  vars:
    policies:
      - name: admin
        action: FIXED_RESPONSE
        fixed_response_config: {status_code: 403}
        rules: [{type: PATH, compare_type: STARTS_WITH, value: /v2/admin}]
      - name: api
  tasks:
    - name: Table of the listener https
      elbkit.cloud.elb_l7policies:
        loadbalancer: demo
        listener: https
        policies: "{{ policies | reverse | list if mistake | default(false) | bool else policies }}"
        expect:
          - {request: {path: /v2/admin/users}, policy: admin}
          - {request: {path: /v2/orders}, pool: api}
