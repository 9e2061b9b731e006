---
- name: Send the new pool this percentage of the traffic - {{ elb_canary_step.percent }}
  elbkit.cloud.elb_l7policy:
    id: "{{ omit if elb_canary_is_planned else elb_canary_found.l7policies[0].id }}"
    loadbalancer: "{{ elb_canary_loadbalancer if elb_canary_is_planned else omit }}"
    listener: "{{ elb_canary_listener if elb_canary_is_planned else omit }}"
    name: "{{ elb_canary_policy if elb_canary_is_planned else omit }}"
    redirect_pools_config: "{{ elb_canary_step.weights }}"

- name: Let the step run
  ansible.builtin.wait_for:
    timeout: "{{ elb_canary_pause_seconds }}"
  when:
    - elb_canary_pause_seconds | int > 0
    - not ansible_check_mode

- name: Check the new pool
  ansible.builtin.include_tasks:
    file: health.yml

- name: Run your own checks
  ansible.builtin.include_tasks:
    file: "{{ elb_canary_check_file }}"
  when:
    - elb_canary_check_tasks | length > 0
    - not ansible_check_mode
