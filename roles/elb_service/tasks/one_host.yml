---
- name: Insist on one host
  ansible.builtin.fail:
    msg: >-
      A job publishes one plan and one undo, but this play has {{ ansible_play_hosts_all | length }} hosts.
      Run the play on localhost, or use the role without tasks_from. Nothing was written.
  when: ansible_play_hosts_all | length > 1
