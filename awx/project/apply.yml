---
- name: Run elbkit.cloud.apply
  ansible.builtin.import_playbook: elbkit.cloud.apply
