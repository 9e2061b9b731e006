---
# This task comes first, so that a later failure does not look like a plan or keep an earlier workflow node's plan.
- name: Publish that there is no plan yet
  ansible.builtin.set_stats:
    data:
      elb_drift_status: error
      elb_plan: ""
    aggregate: false

- name: Check the play
  ansible.builtin.import_tasks: one_host.yml

- name: Check the undo
  ansible.builtin.import_tasks: check_undo.yml
  when: elb_service_plans_undo | bool

- name: Plan elb_service_spec without writing
  elbkit.cloud.elb_service:
  check_mode: true
  diff: true
  register: elb_service_result
  vars:
    # An inventory's ansible_become is meant for its hosts, but Ansible applies it to localhost too.
    ansible_become: false
    # Drift is measured against the cloud, never against the plans of an earlier play.
    elb_remember: false
    elb_lists_obstacles: true
    # The action templates these variables itself, because Ansible's error could show a private key.
    elb_options_from: >-
      {{ {'spec': 'elb_service_undo_to_plan'} if elb_service_plans_undo | bool
         else {'spec': 'elb_service_spec', 'state': 'elb_service_state'} }}
    elb_applies_undo: "{{ elb_service_plans_undo | bool }}"
    elb_service_undo_to_plan: "{{ elb_service_undo or elb_service_no_undo }}"

# A dry run assumes that an earlier task creates what is missing. Here there is no earlier task, so a load balancer
# that is gone would look like a load balancer without drift.
- name: Refuse a plan that could not be applied
  ansible.builtin.fail:
    msg: "There is no plan, because an apply would fail. {{ elb_service_obstacles | join(' ') }}"
  when: elb_service_obstacles | length > 0

# With ignore_errors, the tasks after a failure run too.
# The answer is stored, because Ansible would evaluate a condition again for each line of the listing.
- name: Note whether there is a plan
  ansible.builtin.set_fact:
    elb_service_has_looked: >-
      {{ elb_service_result is succeeded and not elb_service_obstacles and ansible_play_hosts_all | length == 1 }}

- name: Say that the undo was not planned
  ansible.builtin.debug:
    msg: This is the plan of elb_service_spec, not of elb_undo_spec. To plan the undo, run the playbook undo with --check.
  when: elb_service_specs_given | length == 2

- name: Show the plan
  ansible.builtin.import_tasks: show.yml
  vars:
    elb_service_has_spec: "{{ not elb_service_plans_undo | bool }}"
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

- name: Check that the variables can be templated
  elbkit.cloud.check_variables:
    names: [elb_drift_fail]
  # A failure must end the play, because the errors of the following tasks could show a secret.
  ignore_errors: false

- name: Fail on drift
  ansible.builtin.fail:
    msg: "Drift: {{ elb_service_result.changes | length }} change(s) would bring the load balancer back to its spec."
  when:
    - elb_drift_fail | default(false) | bool
    - elb_service_result.changes | length > 0
