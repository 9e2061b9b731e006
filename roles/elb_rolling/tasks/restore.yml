---
- name: Restore the weight and wait until the host is ONLINE
  elbkit.cloud.elb_member:
    # A pool that a dry run has only planned goes by its name.
    loadbalancer: "{{ elb_rolling_loadbalancer if elb_rolling_member.pool == elb_rolling_member.pool_name else omit }}"
    pool: "{{ elb_rolling_member.pool }}"
    address: "{{ elb_rolling_member.address }}"
    protocol_port: "{{ elb_rolling_member.protocol_port }}"
    name: "{{ elb_rolling_member.name | string }}"
    weight: "{{ elb_rolling_member.weight }}"
    wait_for: "{{ 'online' if elb_rolling_member.monitored else omit }}"
    wait_timeout: "{{ elb_rolling_online_timeout }}"
  loop: "{{ elb_rolling_members }}"
  loop_control:
    loop_var: elb_rolling_member
    label: "{{ elb_rolling_member.pool_name }}, port {{ elb_rolling_member.protocol_port }}"
  delegate_to: localhost
  become: false

- name: Say where health could not be checked
  ansible.builtin.debug:
    msg: "No health monitor, so not seen ONLINE, in: {{ elb_rolling_unmonitored | join(', ') }}"
  vars:
    elb_rolling_unmonitored: "{{ elb_rolling_members | rejectattr('monitored') | map(attribute='pool_name') | list }}"
  when: elb_rolling_unmonitored | length > 0
