---
- name: Go on only with a plan that has changes
  ansible.builtin.fail:
    msg: >-
      There is no plan to approve: elb_drift_status is {{ elb_drift_status | default('not set') }}.
      The output of the drift job says why.
  when: elb_drift_status | default('') != 'found' or not elb_service_has_plan | bool
