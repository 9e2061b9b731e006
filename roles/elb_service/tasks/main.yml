---
- name: Apply the load balancer's spec
  elbkit.cloud.elb_service:
  register: elb_service_result
  vars:
    # The action templates these variables itself, because Ansible's error could show a private key.
    elb_options_from: {spec: elb_service_spec, state: elb_service_state}
    # An inventory's ansible_become is meant for its hosts, but Ansible applies it to localhost too.
    ansible_become: false
