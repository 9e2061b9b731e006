---
- name: Make two pools and a policy
  hosts: localhost
  gather_facts: false
  module_defaults:
    group/elbkit.cloud.elb: "{{ elb_connection }}"
  tasks:
    - name: Apply the spec
      elbkit.cloud.elb_service:
        spec:
          loadbalancer: demo
          pools:
            - {name: blue, protocol: HTTP}
            - name: green
              protocol: HTTP
              health_monitor: {url_path: /health}
              members: [{address: 192.168.0.12, protocol_port: 80}]
          listeners:
            - name: https
              policies:
                - {name: api, action: REDIRECT_TO_POOL, redirect_pool: blue, rules: [{type: PATH, value: /api}]}
