---
# The next step reads the verdicts of all hosts. A host that drops out of the play keeps this verdict without "passed".
- name: Start the checks at this percentage - {{ elb_canary_step.percent }}
  ansible.builtin.set_fact:
    elb_canary_verdict:
      host: "{{ inventory_hostname }}"
      round: "{{ elb_canary_state.release.round }}"

- name: Check on this host
  # An unreachable host would end the play without running any rescue. So the host is ignored here, and the next step
  # fails instead. The action sets release.unreachable to a number only if it can notice unreachable hosts.
  ignore_unreachable: "{{ elb_canary_state.release.unreachable is number }}"
  vars:
    # This variable tells the action that the keyword above is the role's, and not the user's.
    elb_canary_reports_unreachable: true
  block:
    - name: Run your own checks
      ansible.builtin.include_tasks:
        file: "{{ elb_canary_check_file }}"
      # An import_tasks in the user's file needs this path. On ansible-core 2.16 it sees a loop variable, but no facts.
      loop: ["{{ elb_canary_begun.release.check_file }}"]
      loop_control:
        loop_var: elb_canary_check_file

    - name: Note that they have passed
      ansible.builtin.set_fact:
        elb_canary_verdict: "{{ elb_canary_verdict | combine({'passed': true}) }}"
  rescue:
    - name: Note that they have failed
      ansible.builtin.set_fact:
        elb_canary_verdict: "{{ elb_canary_verdict | combine(elb_canary_failure) }}"
      vars:
        elb_canary_failed: >-
          {{ (ansible_failed_result['results'] | default([]) | selectattr('failed', 'defined') | selectattr('failed')
              | list + [ansible_failed_result | default({})]) | first }}
        elb_canary_failure:
          task: "{{ ansible_failed_task.name | default('') }}"
          cause: >-
            {{ 'A task with no_log failed.' if ansible_failed_task.no_log | default(false)
               else elb_canary_failed.msg | default('A task failed. See the output above.', true) }}
