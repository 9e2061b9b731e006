---
- name: Read the members' health
  elbkit.cloud.elb_pool_info:
    loadbalancer: "{{ elb_canary_loadbalancer }}"
  register: elb_canary_health

- name: Stop if the new pool is not healthy
  ansible.builtin.fail:
    msg: "{{ elb_canary_faults | join('; ') }}"
  vars:
    elb_canary_faults: >-
      {{ elb_canary_health.pools | elbkit.cloud.elb_health_faults(elb_canary_to_pool, elb_canary_allow_unmonitored) }}
  when: elb_canary_faults | length > 0
