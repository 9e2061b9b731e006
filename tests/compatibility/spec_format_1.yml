---
# An export in format version 1. Every later release must apply it as it is.
elb_service_spec:
  format_version: 1
  loadbalancer:
    name: demo
    guaranteed: true
    ip_target_enable: true
  certificates:
    - name: demo
      type: server
  pools:
    - name: blue
      protocol: HTTP
      lb_algorithm: ROUND_ROBIN
      members:
        - {address: 192.168.0.11, protocol_port: 8080, weight: 0}
    - name: green
      protocol: HTTP
      lb_algorithm: LEAST_CONNECTIONS
      session_persistence: {type: HTTP_COOKIE, persistence_timeout: 1440}
      health_monitor: {type: HTTP, delay: 5, timeout: 3, max_retries: 3, url_path: /health, expected_codes: "200"}
      members:
        - {address: 192.168.0.12, protocol_port: 8080, weight: 1}
  listeners:
    - name: https
      protocol: HTTPS
      protocol_port: 443
      default_tls_container_ref: demo
      enhance_l7policy_enable: true
      policies:
        - name: api
          action: REDIRECT_TO_POOL
          redirect_pool: blue
          rules:
            - {type: PATH, compare_type: STARTS_WITH, value: /api}
