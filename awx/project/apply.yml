---
- name: Check the Limit
  ansible.builtin.import_playbook: elbkit.cloud.check_limit
  vars:
    elb_check_limit: true

- name: Apply a load balancer's spec
  hosts: localhost
  connection: local
  gather_facts: false
  # With a job tag, the job would be green and do nothing.
  tags: [always]
  tasks:
    - name: Run the role
      ansible.builtin.import_role:
        name: elbkit.cloud.elb_service
        tasks_from: apply
