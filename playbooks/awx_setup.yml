---
- name: Set up AWX to plan, approve, apply and undo
  hosts: localhost
  connection: local
  gather_facts: false
  roles:
    - elbkit.cloud.elb_awx
