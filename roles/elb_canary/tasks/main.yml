---
- name: Read the policy
  elbkit.cloud.elb_l7policy_info:
    loadbalancer: "{{ elb_canary_loadbalancer }}"
    listener: "{{ elb_canary_listener }}"
    name: "{{ elb_canary_policy }}"
  register: elb_canary_found

- name: Say that the policy is missing
  ansible.builtin.debug:
    msg: "There is no policy '{{ elb_canary_policy }}'; the real run fails unless it exists by then."
  when: elb_canary_found.l7policies | length == 0 and ansible_check_mode

- name: Release in steps
  ansible.builtin.include_tasks:
    file: release.yml
  # In a dry run, another collection may have yet to make the policy.
  when: elb_canary_found.l7policies | length > 0 or not ansible_check_mode
