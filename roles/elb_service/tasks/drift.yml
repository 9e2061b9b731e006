---
# First, so that no failure below can pass for a plan or leave an earlier node's in place.
- name: Publish that there is no plan yet
  ansible.builtin.set_stats:
    data:
      elb_drift_status: error
      elb_plan: ""
    aggregate: false

- name: Check the play
  ansible.builtin.import_tasks: one_host.yml

- name: Plan elb_service_spec without writing
  elbkit.cloud.elb_service:
    spec: "{{ elb_service_spec }}"
    state: "{{ elb_service_state }}"
  check_mode: true
  diff: true
  register: elb_service_result
  vars:
    # An inventory's ansible_become is meant for its hosts, but reaches localhost too.
    ansible_become: false
    # Drift is measured against the cloud, never against the plans of an earlier play.
    elb_remember: false

# A dry run trusts that an earlier task makes what is missing. Here there is none, and a load balancer
# that is gone would pass for one without drift.
- name: Refuse a plan that could not be applied
  ansible.builtin.fail:
    msg: "There is no plan, since an apply would fail. {{ elb_service_obstacles | join(' ') }}"
  when: elb_service_obstacles | length > 0

- name: Show the plan
  ansible.builtin.import_tasks: show.yml
  vars:
    elb_service_has_spec: true
    elb_service_lines: "{{ elb_service_result.summary }}"
    elb_service_last_lines: ["elb_plan={{ elb_service_result.plan }}"]
  when: elb_service_has_looked | bool

- name: Publish the plan
  ansible.builtin.set_stats:
    data:
      elb_changes: "{{ elb_service_result.changes }}"
      elb_drift_status: "{{ 'found' if elb_service_result.changes else 'none' }}"
      elb_plan: "{{ elb_service_result.plan }}"
    aggregate: false
  when: elb_service_has_looked | bool

- name: Fail on drift
  ansible.builtin.fail:
    msg: "Drift: {{ elb_service_result.changes | length }} change(s) would bring the load balancer back to its spec."
  when:
    - elb_drift_fail | default(false) | bool
    - elb_service_result.changes | length > 0
