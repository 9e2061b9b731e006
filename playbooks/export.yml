---
- name: Check the Limit
  ansible.builtin.import_playbook: check_limit.yml

- name: Export a load balancer as a spec
  hosts: localhost
  connection: local
  gather_facts: false
  tasks:
    - name: Run the role
      ansible.builtin.import_role:
        name: elbkit.cloud.elb_service
        tasks_from: export
