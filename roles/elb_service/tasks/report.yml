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
      elb_undo_spec: "{{ elb_service_result.undo | default({}) }}"
      elb_undo_json: "{{ elb_service_result.undo | default({}) | to_json }}"
    aggregate: false
  when: not ansible_check_mode

- name: Show what happened
  ansible.builtin.import_tasks: show.yml
  vars:
    # The cause again, since AWX may have cut it off the end of the failed task's long result.
    elb_service_cause: >-
      {{ (('FAILED: ' ~ elb_service_result.msg | default('')) | wordwrap(280)).splitlines()
         if elb_service_result.failed | default(false) else [] }}
    elb_service_heading: >-
      {{ [] if not (elb_service_cause and elb_service_result.summary | default([]))
         else ['Done before the failure:'] if elb_service_result.changes | default([]) and not ansible_check_mode
         else ['None of this was written:'] }}
    elb_service_lines: >-
      {{ elb_service_cause + elb_service_heading + elb_service_result.summary | default([])
         + elb_service_notes | default([]) }}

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
    - elb_service_result.undo | default({}) | length > 0
    - not ansible_check_mode
