---
- name: Make a pool with two members
  hosts: localhost
  gather_facts: false
  module_defaults:
    group/elbkit.cloud.elb: "{{ elb_connection }}"
  tasks:
    - name: Make the pool
      elbkit.cloud.elb_pool:
        name: api
        loadbalancer: demo
        listener: http
        protocol: HTTP
        health_monitor: {url_path: /health, timeout: 1, max_retries_down: 1}
        members:
          - {address: 192.168.0.11, protocol_port: 80, weight: 7}
          - {address: 192.168.0.12, protocol_port: 80}
