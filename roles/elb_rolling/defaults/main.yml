---
elb_rolling_pools: []
elb_rolling_address: "{{ hostvars[inventory_hostname].ansible_host | default(inventory_hostname) }}"
elb_rolling_server_id: ""
elb_rolling_port: 0
elb_rolling_drain_seconds: 30
elb_rolling_min_healthy: 1
elb_rolling_online_timeout: 300
