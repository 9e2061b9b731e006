---
elb_awx_organization: Default
elb_awx_prefix: ELB
elb_awx_credential: "{{ elb_awx_prefix }}"
elb_awx_credential_inputs: {}
elb_awx_credential_type: Elastic Load Balance
elb_awx_extra_credentials: []
elb_awx_inventory: "{{ elb_awx_prefix }} localhost"
elb_awx_execution_environment: ""
elb_awx_schedule: DTSTART:20250101T060000Z RRULE:FREQ=DAILY;INTERVAL=1
elb_awx_approval_timeout: 72000
