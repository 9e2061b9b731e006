---
elb_service_state: present
