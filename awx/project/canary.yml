---
- name: Check the Limit
  ansible.builtin.import_playbook: elbkit.cloud.check_limit
  vars:
    elb_check_limit: true

- name: Shift a policy's traffic to another pool
  hosts: localhost
  connection: local
  gather_facts: false
  roles:
    - elbkit.cloud.elb_canary
