---
# Why the task failed whose rescue is running.
elb_canary_cause: >-
  {{ 'a task with no_log failed' if ansible_failed_task.no_log | default(false)
     else (ansible_failed_result['results'] | default([]) | selectattr('failed', 'defined') | selectattr('failed')
           | list + [ansible_failed_result | default({})])[0].msg | default('a task failed', true) }}
