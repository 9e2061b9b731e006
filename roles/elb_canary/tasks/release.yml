---
- name: Plan the steps
  ansible.builtin.set_fact:
    elb_canary_plan: >-
      {{ elb_canary_found.l7policies
         | elbkit.cloud.elb_canary_plan(elb_canary_from_pool, elb_canary_to_pool, elb_canary_steps) }}
    # A policy that a dry run has only planned goes by its name.
    elb_canary_is_planned: "{{ '(known after apply)' in elb_canary_found.l7policies | map(attribute='id') }}"

- name: Find the file of checks
  ansible.builtin.set_fact:
    elb_canary_check_file: "{{ lookup('ansible.builtin.first_found', elb_canary_places) }}"
  vars:
    elb_canary_places:
      - "{{ [playbook_dir, elb_canary_check_tasks] | path_join }}"
      - "{{ elb_canary_check_tasks | realpath }}"
  when: elb_canary_check_tasks | length > 0

- name: Check the new pool before it gets traffic
  ansible.builtin.include_tasks:
    file: health.yml
  when: elb_canary_plan.steps | length > 0

- name: Shift the traffic
  block:
    - name: Take each step
      ansible.builtin.include_tasks:
        file: step.yml
      loop: "{{ elb_canary_plan.steps }}"
      loop_control:
        loop_var: elb_canary_step
        label: "{{ elb_canary_step.percent }}%"
  rescue:
    - name: Restore the first weights
      elbkit.cloud.elb_l7policy:
        id: "{{ omit if elb_canary_is_planned else elb_canary_found.l7policies[0].id }}"
        loadbalancer: "{{ elb_canary_loadbalancer if elb_canary_is_planned else omit }}"
        listener: "{{ elb_canary_listener if elb_canary_is_planned else omit }}"
        name: "{{ elb_canary_policy if elb_canary_is_planned else omit }}"
        redirect_pools_config: "{{ elb_canary_plan.first }}"

    - name: Report the failure
      ansible.builtin.fail:
        msg: "The canary failed and the first weights are back: {{ ansible_failed_result.msg | default('see above') }}"
