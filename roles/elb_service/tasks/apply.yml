---
- name: Apply elb_service_spec
  vars:
    # An inventory's ansible_become is meant for its hosts, but reaches localhost too.
    ansible_become: false
  block:
    - name: Prepare
      ansible.builtin.import_tasks: prepare.yml

    - name: Refuse to follow a drift job that could not look
      ansible.builtin.fail:
        msg: The drift job could not look (elb_drift_status is error), so there is no plan. Nothing was written.
      when: elb_drift_status | default('') == 'error'

    - name: Insist on a plan
      ansible.builtin.fail:
        msg: >-
          elb_plan is {{ 'empty or undefined' if 'elb_plan' in elb_service_given else 'not set, but elb_require_plan asks for it' }}.
          Give the one that the playbook drift prints and publishes. Nothing was written.
      vars:
        # Neither a misspelt "true" nor a value that names an undefined variable may turn the check off.
        elb_service_given: "{{ query('ansible.builtin.varnames', '^elb_(require_)?plan$') }}"
      when:
        - not elb_service_has_plan | bool
        - elb_service_given | length > 0
        - >-
          'elb_plan' in elb_service_given
          or elb_require_plan | default(true) | string | lower not in ['false', 'no', 'off', '0']

    - name: Apply the load balancer's spec
      elbkit.cloud.elb_service:
        spec: "{{ elb_service_spec }}"
        state: "{{ elb_service_state }}"
        approved_plan: "{{ elb_plan | string | trim if elb_plan is defined else omit }}"
      register: elb_service_result
  always:
    - name: Report
      ansible.builtin.import_tasks: report.yml
      vars:
        elb_service_notes: "{{ elb_service_retyping_note if 'plan' in elb_service_result else [] }}"
