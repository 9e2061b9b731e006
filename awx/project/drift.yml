---
- name: Run elbkit.cloud.drift
  ansible.builtin.import_playbook: elbkit.cloud.drift
