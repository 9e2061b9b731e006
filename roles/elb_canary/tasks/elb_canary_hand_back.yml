---
- name: Hand the new pool's share back
  elbkit.cloud.elb_canary: &hand_back
    action: hand_back
    release: "{{ elb_canary_state.release }}"
    cause: "{{ elb_canary_state.cause | string }}"
  run_once: true # noqa: run-once[task] (other strategies are refused)
  delegate_to: "{{ elb_canary_caller }}"
  ignore_unreachable: true
  ignore_errors: true
  register: elb_canary_answer

- name: Hand it back from the controller
  elbkit.cloud.elb_canary: *hand_back
  run_once: true # noqa: run-once[task] (other strategies are refused)
  delegate_to: localhost
  ignore_errors: true
  register: elb_canary_second_answer
  when: elb_canary_answer.unreachable | default(false)

- name: Report the failure
  ansible.builtin.fail:
    msg: "{{ elb_canary_second_answer.msg | default(elb_canary_answer.msg) }}"
  run_once: true # noqa: run-once[task] (other strategies are refused)
