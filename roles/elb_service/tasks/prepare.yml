---
# A forecast of an earlier play must not be reported as this one's work.
- name: Forget any earlier result
  ansible.builtin.set_fact:
    elb_service_result: {}

- name: Check the play
  ansible.builtin.import_tasks: one_host.yml

- name: Check that the undo can be saved
  ansible.builtin.fail:
    msg: "elb_undo_path must be a file in a folder that exists, not {{ elb_service_undo_file }}. Nothing was written."
  when:
    - elb_undo_path | default('', true) | length > 0
    - elb_service_undo_file is directory or elb_service_undo_file | dirname is not directory
