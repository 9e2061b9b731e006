---
- name: Run elbkit.cloud.export
  ansible.builtin.import_playbook: elbkit.cloud.export
