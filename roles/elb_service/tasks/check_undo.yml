---
- name: Check that the undo can be templated
  elbkit.cloud.check_variables:
    names: [elb_undo_spec, elb_undo_json, elb_undo_note]
  # A failure must end the play, because the errors of the following tasks could show a secret.
  ignore_errors: false

- name: Insist on an undo
  ansible.builtin.fail:
    msg: Set elb_undo_spec to the mapping that the playbook apply published or saved. Nothing was written.
  when: elb_undo_spec is not defined or elb_service_undo is not mapping

- name: Refuse an undo that may have been retyped
  ansible.builtin.fail:
    msg: >-
      The variable elb_undo_spec contains null or differs from elb_undo_json.
      AWX cannot pass "" or "007" unchanged to ansible-core 2.19 or later.
      Give elb_undo_spec as JSON text, such as the value of elb_undo_json. Nothing was written.
  when:
    - elb_service_is_retyped | bool
    - elb_undo_spec is mapping and not elb_service_undo_is_published | bool
    - elb_undo_json is defined or 'null' in elb_undo_spec | to_json | regex_findall(elb_service_json_token)

- name: Say what the undo takes back
  ansible.builtin.debug:
    msg: "{{ elb_undo_note }}"
  when: elb_undo_note is defined
