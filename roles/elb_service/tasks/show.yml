---
# Storing it drops what the spec omits, which no filter could take.
- name: Look at the spec as it has arrived
  ansible.builtin.set_fact:
    elb_service_arrived: "{{ elb_service_spec }}"
  no_log: true
  when: elb_service_has_spec | bool and elb_service_is_retyped | bool

# AWX cuts an event's output at 1,024 characters, and each item is an event. A quiet assert prints only its label.
- name: List the changes
  ansible.builtin.assert:
    that: true
    success_msg: "{{ elb_service_line }}"
    quiet: true
  loop: "{{ elb_service_lines + elb_service_retyping_note + elb_service_last_lines | default([]) }}"
  loop_control:
    loop_var: elb_service_line
  vars:
    elb_service_retyping_note: >-
      {{ ['Warning: null in the spec leaves a field alone. If you gave "" at launch, give the spec as JSON text instead.']
         if elb_service_has_spec | bool and elb_service_is_retyped | bool
            and 'null' in elb_service_arrived | to_json | regex_findall(elb_service_json_token)
         else [] }}
