---
- name: Read the pools
  elbkit.cloud.elb_pool_info:
    loadbalancer: "{{ elb_rolling_loadbalancer }}"
  delegate_to: localhost
  become: false
  register: elb_rolling_found

- name: Find the host's members
  ansible.builtin.set_fact:
    elb_rolling_members: >-
      {{ elb_rolling_found.pools | elbkit.cloud.elb_rolling_members(elb_rolling_action,
         elb_rolling_address, elb_rolling_server_id, elb_rolling_pools, elb_rolling_port) }}
  # In a dry run, another collection may have yet to make the pools.
  when: elb_rolling_found.pools | length > 0 or not ansible_check_mode

- name: Say that the host's members are not known
  ansible.builtin.debug:
    msg: "No member of the host is known yet; the real run fails unless it has one by then."
  when: ansible_check_mode and (elb_rolling_found.pools | length == 0 or elb_rolling_members | length == 0)

- name: Drain or restore them
  ansible.builtin.include_tasks:
    file: "{{ elb_rolling_action }}.yml"
  when: elb_rolling_found.pools | length > 0
