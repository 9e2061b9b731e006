---
# AWX cuts an event's output at 1,024 characters, and each item is an event. A quiet assert prints only its label.
- name: List the changes
  ansible.builtin.assert:
    that: true
    success_msg: "{{ elb_service_line }}"
    quiet: true
  loop: "{{ elb_service_lines }}"
  loop_control:
    loop_var: elb_service_line
