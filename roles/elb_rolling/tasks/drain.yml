---
- name: Make sure that every pool can spare the host
  elbkit.cloud.elb_member: &drained
    # A pool that a dry run has only planned goes by its name.
    loadbalancer: "{{ elb_rolling_loadbalancer if elb_rolling_member.pool == elb_rolling_member.pool_name else omit }}"
    pool: "{{ elb_rolling_member.pool }}"
    address: "{{ elb_rolling_member.address }}"
    protocol_port: "{{ elb_rolling_member.protocol_port }}"
    name: "{{ elb_rolling_member.name | string }}"
    weight: 0
    min_healthy: "{{ elb_rolling_min_healthy }}"
  loop: "{{ elb_rolling_members }}"
  loop_control: &each_member
    loop_var: elb_rolling_member
    label: "{{ elb_rolling_member.pool_name }}, port {{ elb_rolling_member.protocol_port }}"
  delegate_to: localhost
  become: false
  check_mode: true
  diff: false
  changed_when: false
  when: elb_rolling_members | length > 1

- name: Stop sending new requests to the host
  elbkit.cloud.elb_member: *drained
  loop: "{{ elb_rolling_members }}"
  loop_control: *each_member
  delegate_to: localhost
  become: false
  register: elb_rolling_drained

- name: Let open requests finish # noqa: no-handler (the deploy must wait for it)
  ansible.builtin.wait_for:
    timeout: "{{ elb_rolling_drain_seconds }}"
  delegate_to: localhost
  become: false
  when:
    - elb_rolling_drained is changed
    - elb_rolling_drain_seconds | int > 0
    - not ansible_check_mode
