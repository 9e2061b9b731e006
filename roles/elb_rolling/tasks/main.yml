---
- name: Drain or restore the host - {{ elb_rolling_action }}
  elbkit.cloud.elb_rolling:
    action: "{{ elb_rolling_action }}"
    loadbalancer: "{{ elb_rolling_loadbalancer }}"
    pools: "{{ elb_rolling_pools }}"
    address: "{{ elb_rolling_address }}"
    server_id: "{{ elb_rolling_server_id }}"
    port: "{{ elb_rolling_port | default(0, true) }}"
    min_healthy: "{{ elb_rolling_min_healthy }}"
    drain_seconds: "{{ elb_rolling_drain_seconds }}"
    online_timeout: "{{ elb_rolling_online_timeout }}"
    stable_seconds: "{{ elb_rolling_stable_seconds | default(omit) }}"
  delegate_to: localhost
  register: elb_rolling_result
  # The tags of include_role do not reach this task. So the task gets all tags of the run, and the action skips it
  # if --tags does not select the role.
  tags: &tags_of_the_run ["{{ ansible_run_tags | difference(ansible_skip_tags) | difference(['all']) }}"]
  vars:
    elb_rolling_follows_its_role: true
    elb_takes_defaults_of: elbkit.cloud.elb_member

- name: Keep the host's members
  ansible.builtin.set_fact:
    elb_rolling_members: "{{ elb_rolling_result.members }}"
  tags: *tags_of_the_run
  when: elb_rolling_result.members is defined
