---
# A forecast of an earlier play must not be reported as this one's work.
- name: Forget any earlier result
  ansible.builtin.set_fact:
    elb_service_result: {}

- name: Check the play
  ansible.builtin.import_tasks: one_host.yml
