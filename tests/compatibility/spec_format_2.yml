---
# A portable export in format version 2. Every later release must apply it as it is.
elb_service_spec:
  format_version: 2
  loadbalancer:
    name: shop
    guaranteed: true
    subnet: main
    vpc: main
    availability_zone_list:
      - ap-southeast-1a
    l4_flavor: L4_flavor.elb.s1.small
    l7_flavor: L7_flavor.elb.s2.medium
    elb_virsubnet_ids:
      - main
    tags:
      - key: team
        value: shop
      - key: tier
        value: '1'
    public_ip: eip-a
  certificates:
    - name: shop
      type: server
  ipgroups:
    - name: office
      ip_list:
        - 198.51.100.0/24
        - ip: 203.0.113.7
          description: VPN
  security_policies:
    - name: modern
      protocols:
        - TLSv1.2
        - TLSv1.3
      ciphers:
        - ECDHE-RSA-AES256-GCM-SHA384
        - TLS_AES_256_GCM_SHA384
  pools:
    - name: admin
      protocol: HTTP
      lb_algorithm: ROUND_ROBIN
      members:
        - server: db-1
          protocol_port: 80
          weight: 1
    - name: api
      protocol: HTTP
      lb_algorithm: ROUND_ROBIN
      members:
        - server: web-10
          protocol_port: 80
          weight: 1
    - name: web
      protocol: HTTP
      lb_algorithm: ROUND_ROBIN
      members:
        - server: web-1
          protocol_port: 80
          weight: 1
        - server: web-2
          protocol_port: 80
          weight: 1
  listeners:
    - name: admin
      protocol: HTTPS
      protocol_port: 8443
      default_pool: admin
      default_tls_container_ref: shop
      tls_ciphers_policy: tls-1-2
      security_policy: modern
      keepalive_timeout: 60
      client_timeout: 60
      member_timeout: 60
      ipgroup:
        ipgroup:
          - office
        enable_ipgroup: true
        type: white
      tags:
        - key: audience
          value: office
      policies: []
    - name: https
      protocol: HTTPS
      protocol_port: 443
      default_pool: web
      default_tls_container_ref: shop
      tls_ciphers_policy: tls-1-2
      security_policy: modern
      keepalive_timeout: 60
      client_timeout: 60
      member_timeout: 60
      policies:
        - name: api
          action: REDIRECT_TO_POOL
          redirect_pool: api
          rules:
            - type: PATH
              compare_type: STARTS_WITH
              value: /api
