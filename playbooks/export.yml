---
- name: Export a load balancer as a spec
  hosts: localhost
  connection: local
  gather_facts: false
  vars:
    # An inventory's ansible_become is meant for its hosts, but reaches localhost too.
    ansible_become: false
  tasks:
    - name: Read the load balancer
      elbkit.cloud.elb_service_info:
        loadbalancer: "{{ elb_export_loadbalancer | mandatory('Set elb_export_loadbalancer to a name or an id.') }}"
        exact: "{{ elb_export_exact | default(false) }}"
      register: elb_export

    - name: Write the vars file
      ansible.builtin.copy:
        content: "{{ {'elb_service_spec': elb_export.service} | elbkit.cloud.elb_to_vars }}"
        # Relative to the working directory, not to this playbook inside the collection.
        dest: "{{ elb_export_path | expanduser | realpath }}"
        mode: "0644"
      when: elb_export_path | default('') | length > 0

    - name: Print the spec
      ansible.builtin.debug:
        var: elb_export.service
      when: elb_export_path | default('') | length == 0

    - name: Publish the spec
      ansible.builtin.set_stats:
        data:
          elb_service_spec: "{{ elb_export.service }}"
        aggregate: false
