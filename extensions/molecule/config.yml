---
# What every scenario shares: a simulator on localhost in place of a cloud.
prerun: false
dependency:
  enabled: false
driver:
  name: default
  options:
    managed: false
    ansible_connection_options:
      ansible_connection: local
platforms:
  - name: localhost
provisioner:
  name: ansible
  playbooks:
    create: ../shared/create.yml
    destroy: ../shared/destroy.yml
  inventory:
    group_vars:
      all:
        ansible_python_interpreter: "{{ ansible_playbook_python }}"
        simulator: "{{ lookup('ansible.builtin.file', molecule_ephemeral_directory ~ '/simulator.json') | from_json }}"
        elb_connection:
          endpoint: "{{ simulator.endpoint }}"
          project_id: "{{ simulator.project_id }}"
          token: "{{ simulator.token }}"
