---
- name: Apply a spec
  hosts: localhost
  gather_facts: false
  module_defaults:
    group/elbkit.cloud.elb: "{{ elb_connection }}"
  roles:
    - role: elbkit.cloud.elb_service
      elb_service_spec:
        loadbalancer: demo
        pools:
          - {name: api, protocol: HTTP, members: [{address: 192.168.0.11, protocol_port: 80}]}
        listeners:
          - name: web
            protocol: HTTP
            protocol_port: 81
            policies:
              - name: api
                action: REDIRECT_TO_POOL
                redirect_pool: api
                rules: [{type: PATH, compare_type: STARTS_WITH, value: /api}]
            expect: [{request: {path: /api/x}, pool: api}]
