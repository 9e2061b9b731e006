---
# After a failure, these are the changes that were already made.
- name: Publish the changes
  ansible.builtin.set_stats:
    data:
      elb_changes: "{{ elb_service_result.changes | default([]) }}"
    aggregate: false

# The undo of a dry run is only a prediction, so it is not published.
- name: Publish the undo
  ansible.builtin.set_stats:
    data:
      elb_undo_spec: "{{ elb_service_result.undo | default(elb_service_no_undo) }}"
      elb_undo_json: "{{ elb_service_result.undo | default(elb_service_no_undo) | to_json }}"
    aggregate: false
  when: not ansible_check_mode and not elb_service_keeps_undo | bool

- name: Print the undo that could not be saved
  ansible.builtin.debug:
    msg:
      elb_undo_spec: "{{ elb_service_result.undo }}"
  when:
    - elb_service_result.undo_file.status | default('') == 'failed'
    - elb_service_result.undo | default(elb_service_no_undo) != elb_service_no_undo

- name: Say where the undo is
  ansible.builtin.debug:
    msg: >-
      The undo file is {{ elb_service_result.undo_file.path }}.
      {{- ' The earlier file is kept as ' ~ elb_service_result.undo_file.backup ~ '.' if elb_service_result.undo_file.backup else '' }}
  when: elb_service_result.undo_file.status | default('') == 'saved'

- name: Show what happened
  ansible.builtin.import_tasks: show.yml
  vars:
    # Repeat the cause, because AWX may have cut it off the end of the failed task's long result.
    elb_service_message: "{{ ('FAILED: ' ~ elb_service_result.msg | default('')).splitlines() }}"
    elb_service_summary: "{{ elb_service_result.summary | default([]) }}"
    # The message of a refused plan ends with that plan. The summary has the whole plan, so keep only the first line.
    elb_service_cause: >-
      {{ [] if not elb_service_result.failed | default(false)
         else elb_service_message[:1] if elb_service_message[-1:] == elb_service_summary[-1:]
         else elb_service_message + (['Before the failure:'] if elb_service_summary else []) }}
    elb_service_lines: >-
      {{ (elb_service_cause | join(elb_service_newline) | wordwrap(280, break_on_hyphens=false)).splitlines()
         + elb_service_summary }}
