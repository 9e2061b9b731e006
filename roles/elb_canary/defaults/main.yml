---
elb_canary_steps: [10, 50, 100]
elb_canary_pause_seconds: 60
elb_canary_check_tasks: ""
elb_canary_allow_unmonitored: false
elb_canary_api_host: ""
