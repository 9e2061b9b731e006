---
# Included, so that run_once picks one of the hosts that the role is meant for.
- name: Release in steps
  ansible.builtin.include_tasks:
    file: release.yml
