---
- name: Shift the traffic
  block:
    - name: Take the steps
      ansible.builtin.include_tasks:
        file: elb_canary_rounds.yml
  rescue:
    - name: Keep the cause of the failure
      ansible.builtin.set_fact:
        elb_canary_state: "{{ elb_canary_state | combine({'cause': ansible_failed_result.msg | default('A task failed.')}) }}"

- name: Give up
  ansible.builtin.include_tasks:
    file: elb_canary_hand_back.yml
  when: elb_canary_state.cause is defined
