---
- name: Check that the variables can be templated
  elbkit.cloud.check_variables:
    names: [elb_plan, elb_drift_status]
  # A failure must end the play, because the errors of the following tasks could show a secret.
  ignore_errors: false

- name: Go on only with a plan that has changes
  ansible.builtin.fail:
    msg: >-
      There is no plan to approve, because elb_drift_status is {{ elb_drift_status | default('not set') }}.
      The output of the drift job says why.
  when: elb_drift_status | default('') != 'found' or not elb_service_has_plan | bool
