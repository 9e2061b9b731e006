---
- name: Apply the load balancer's spec
  elbkit.cloud.elb_service:
    spec: "{{ elb_service_spec }}"
    state: "{{ elb_service_state }}"
  register: elb_service_result
  vars:
    # An inventory's ansible_become is meant for its hosts, but reaches localhost too.
    ansible_become: false
