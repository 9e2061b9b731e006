---
- name: A pool and its route
  hosts: localhost
  gather_facts: false
  tasks:
    - name: Pool api
      elbkit.cloud.elb_pool:
        name: api
        loadbalancer: demo
        protocol: HTTP
        lb_algorithm: "{{ algorithm | default('ROUND_ROBIN') }}"
        health_monitor: {type: HTTP, url_path: /health}
        members:
          - {address: 192.168.0.11, protocol_port: 8080}

    - name: Policy api
      elbkit.cloud.elb_l7policy:
        name: api
        loadbalancer: demo
        listener: https
        action: REDIRECT_TO_POOL
        redirect_pool: api
        rules:
          - {type: PATH, compare_type: STARTS_WITH, value: "{{ path | default('/api') }}"}
