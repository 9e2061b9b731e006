---
# The dry run of an earlier play must not be reported as the work of this play.
- name: Forget any earlier result
  ansible.builtin.set_fact:
    elb_service_result: {}

- name: Check the play
  ansible.builtin.import_tasks: one_host.yml
