---
requires_ansible: ">=2.16.0"
action_groups:
  elb:
    - elb_canary
    - elb_capacity_info
    - elb_certificate
    - elb_certificate_info
    - elb_ipgroup
    - elb_ipgroup_info
    - elb_l7policies
    - elb_l7policy
    - elb_l7policy_info
    - elb_listener
    - elb_listener_info
    - elb_loadbalancer
    - elb_loadbalancer_info
    - elb_member
    - elb_pool
    - elb_pool_info
    - elb_rolling
    - elb_security_policy
    - elb_security_policy_info
    - elb_service
    - elb_service_info
