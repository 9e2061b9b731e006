---
name: ELB canary
description: Shift a policy's traffic from one pool to another
spec:
  - {variable: elb_canary_loadbalancer, question_name: Load balancer, type: text, required: true}
  - {variable: elb_canary_listener, question_name: Listener, type: text, required: true}
  - {variable: elb_canary_policy, question_name: Policy, type: text, required: true}
  - {variable: elb_canary_from_pool, question_name: From pool, type: text, required: true}
  - {variable: elb_canary_to_pool, question_name: To pool, type: text, required: true}
  - variable: elb_canary_steps
    question_name: Steps in percent
    question_description: 0 aborts a release, and hands the share back.
    type: text
    required: true
    default: "10,50,100"
  - variable: elb_canary_pause_seconds
    question_name: Seconds at each step
    type: integer
    required: true
    default: 60
    min: 0
    max: 86400
