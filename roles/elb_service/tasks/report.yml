---
# Also after a failure, when they are the changes already made.
- name: Publish the changes
  ansible.builtin.set_stats:
    data:
      elb_changes: "{{ elb_service_result.changes | default([]) }}"
    aggregate: false

# That of a dry run is a forecast.
- name: Publish the undo
  ansible.builtin.set_stats:
    data:
      elb_undo_spec: "{{ elb_service_result.undo | default(elb_service_no_undo) }}"
      elb_undo_json: "{{ elb_service_result.undo | default(elb_service_no_undo) | to_json }}"
    aggregate: false
  when: not ansible_check_mode and not elb_service_keeps_undo | bool

# A run that writes nothing keeps the undo of the last one that did.
- name: Save the undo
  ansible.builtin.copy:
    content: "{{ {'elb_undo_spec': elb_service_result.undo} | elbkit.cloud.elb_to_vars }}"
    dest: "{{ elb_service_undo_file }}"
    mode: "0644"
    backup: true
  diff: false
  when:
    - elb_undo_path | default('', true) | length > 0
    - elb_service_result.undo | default(elb_service_no_undo) != elb_service_no_undo
    - not ansible_check_mode
    - not elb_service_keeps_undo | bool

- name: Show what happened
  ansible.builtin.import_tasks: show.yml
  vars:
    # The cause again, since AWX may have cut it off the end of the failed task's long result.
    elb_service_message: "{{ ('FAILED: ' ~ elb_service_result.msg | default('')).splitlines() }}"
    elb_service_summary: "{{ elb_service_result.summary | default([]) }}"
    # A refusal ends with the plan that it found, which the summary has in full.
    elb_service_cause: >-
      {{ [] if not elb_service_result.failed | default(false)
         else elb_service_message[:1] if elb_service_message[-1:] == elb_service_summary[-1:]
         else elb_service_message + (['Before the failure:'] if elb_service_summary else []) }}
    elb_service_newline: "\n"
    elb_service_lines: >-
      {{ (elb_service_cause | join(elb_service_newline) | wordwrap(280, break_on_hyphens=false)).splitlines()
         + elb_service_summary }}
