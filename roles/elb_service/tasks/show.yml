---
# Storing the spec drops its omitted values. No filter accepts an omitted value.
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
  loop: "{{ [elb_service_items, elb_service_retyping_note, elb_service_last_lines | default([])] | flatten }}"
  loop_control:
    loop_var: elb_service_line
  vars:
    # Each item costs Ansible several milliseconds, so a long listing puts as many lines into an item as AWX shows.
    # The 16 characters that each line adds are for its line break and its colour codes.
    elb_service_items: >-
      {%- set lines = elb_service_lines -%}
      {%- set room = 0 if lines | length <= 100 else 950 -%}
      {%- set groups = [] -%}
      {%- set last = namespace(size=0) -%}
      {%- for line in lines -%}
      {%- if not groups or last.size + line | length + 16 > room -%}
      {%- set _ = groups.append([]) -%}
      {%- set last.size = 0 -%}
      {%- endif -%}
      {%- set _ = groups[-1].append(line) -%}
      {%- set last.size = last.size + line | length + 16 -%}
      {%- endfor -%}
      {{- groups | map('join', elb_service_newline) | list -}}
    elb_service_retyping_note: >-
      {{ ['Warning: A null in the spec leaves a field unchanged. If you gave "" at launch, give the spec as JSON text instead.']
         if elb_service_has_spec | bool and elb_service_is_retyped | bool
            and 'null' in elb_service_arrived | to_json | regex_findall(elb_service_json_token)
         else [] }}
