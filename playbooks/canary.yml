---
- name: Check the Limit
  ansible.builtin.import_playbook: check_limit.yml

- name: Shift a policy's traffic to another pool
  hosts: localhost
  connection: local
  gather_facts: false
  roles:
    - elbkit.cloud.elb_canary
