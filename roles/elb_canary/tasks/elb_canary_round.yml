---
- name: Take one step
  when: not elb_canary_state.done
  block:
    - name: Go on from the share that has been checked
      elbkit.cloud.elb_canary:
        action: step
        release: "{{ elb_canary_state.release }}"
        verdicts: >-
          {{ ansible_play_hosts_all | map('extract', hostvars)
             | selectattr('elb_canary_verdict', 'defined') | map(attribute='elb_canary_verdict') | list }}
      run_once: true # noqa: run-once[task] (other strategies are refused)
      delegate_to: "{{ elb_canary_caller }}"
      # An unreachable host or a failure could end the play here without running any rescue.
      ignore_unreachable: true
      ignore_errors: true
      register: elb_canary_answer

    - name: Keep the release's state
      ansible.builtin.set_fact:
        elb_canary_state: "{{ elb_canary_answer if elb_canary_answer.done is defined else elb_canary_failure }}"
      vars:
        elb_canary_failure:
          done: true
          release: "{{ elb_canary_answer.release | default(elb_canary_state.release) }}"
          cause: >-
            {{ 'The host ' ~ elb_canary_caller ~ ' is unreachable.' if elb_canary_answer.unreachable | default(false)
               else elb_canary_answer.msg | default('A step failed.') }}

    - name: Check the step
      ansible.builtin.include_tasks:
        file: elb_canary_checks.yml
      vars:
        elb_canary_step: "{{ elb_canary_state.step }}"
      when:
        - elb_canary_begun.release.check_file | length > 0
        - not ansible_check_mode
