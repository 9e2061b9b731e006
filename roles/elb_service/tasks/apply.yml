---
- name: Apply elb_service_spec
  vars:
    # An inventory's ansible_become is meant for its hosts, but Ansible applies it to localhost too.
    ansible_become: false
  block:
    - name: Prepare
      ansible.builtin.import_tasks: prepare.yml

    - name: Check that the variables can be templated
      elbkit.cloud.check_variables:
        names: [elb_plan, elb_require_plan, elb_drift_status]
      # A failure must end the play, because the errors of the following tasks could show a secret.
      ignore_errors: false

    - name: Refuse to follow a drift job that could not look
      ansible.builtin.fail:
        msg: The drift job failed (elb_drift_status is error), so there is no plan. Nothing was written.
      when: elb_service_is_bound | bool and elb_drift_status | default('') == 'error'

    - name: Insist on a plan
      ansible.builtin.fail:
        msg: >-
          The variable elb_plan is
          {{ 'empty or undefined' if 'elb_plan' in elb_service_given else 'not set, but elb_require_plan asks for it' }}.
          Give the plan that the playbook drift prints and publishes. Nothing was written.
      when: elb_service_is_bound | bool and not elb_service_has_plan | bool

    # The answer is stored, because the report also runs when the user's variables cannot be templated.
    - name: Note whether a drift job's plan is ignored
      ansible.builtin.set_fact:
        elb_service_ignores_plan: "{{ elb_drift_status is defined and not elb_service_is_bound | bool }}"

    - name: Apply the load balancer's spec
      elbkit.cloud.elb_service:
        approved_plan: "{{ elb_plan | string | trim if elb_service_is_bound | bool else omit }}"
      register: elb_service_result
      vars:
        # The action templates these variables itself, because Ansible's error could show a private key.
        elb_options_from: {spec: elb_service_spec, state: elb_service_state}
        elb_saves_undo: true # at elb_undo_path
  always:
    - name: Report
      ansible.builtin.import_tasks: report.yml
      vars:
        elb_service_keeps_undo: false
        elb_service_has_spec: "{{ 'plan' in elb_service_result }}"
        elb_service_last_lines: >-
          {{ ["Warning: This was not held to the drift job's plan. Set elb_require_plan for that."]
             if 'plan' in elb_service_result and elb_service_ignores_plan | bool
             else [] }}
