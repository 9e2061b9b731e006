---
- name: Run elbkit.cloud.canary
  ansible.builtin.import_playbook: elbkit.cloud.canary
