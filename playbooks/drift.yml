---
- name: Report how a load balancer differs from its spec
  hosts: localhost
  connection: local
  gather_facts: false
  check_mode: true
  diff: true
  vars:
    # Drift is measured against the cloud, never against the plans of an earlier play.
    elb_remember: false
  tasks:
    - name: Plan elb_service_spec without writing
      ansible.builtin.import_role:
        name: elbkit.cloud.elb_service

    - name: Publish the changes
      ansible.builtin.set_stats:
        data:
          elb_changes: "{{ elb_service_result.changes }}"
        aggregate: false

    - name: Fail on drift
      ansible.builtin.fail:
        msg: "Drift: {{ elb_service_result.changes | length }} change(s) would bring the load balancer back to its spec."
      when:
        - elb_drift_fail | default(false) | bool
        - elb_service_result.changes | length > 0
