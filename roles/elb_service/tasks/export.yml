---
- name: Export a load balancer
  vars:
    # An inventory's ansible_become is meant for its hosts, but Ansible applies it to localhost too.
    ansible_become: false
    # A relative path starts at the working directory, because the playbook may be inside the collection.
    elb_service_export_file: "{{ elb_export_path | expanduser | realpath }}"
    elb_service_diagram_file: "{{ elb_export_path | expanduser | splitext | first ~ '.mmd' }}"
  block:
    - name: Check that the diagram has a place
      ansible.builtin.fail:
        msg: >-
          With elb_export_diagram, elb_export_path must be set and must not end in .mmd.
          The diagram is written to the same directory as the export.
      when:
        - elb_export_diagram | default(false) | bool
        - elb_export_path | default('') | length == 0 or elb_export_path is search('[.]mmd$', ignorecase=true)

    - name: Read the load balancer  # noqa: var-naming[no-role-prefix]
      elbkit.cloud.elb_service_info:
        loadbalancer: "{{ elb_export_loadbalancer | mandatory('Set elb_export_loadbalancer to a name or an id.') }}"
        exact: "{{ elb_export_exact | default(false) }}"
        portable: "{{ elb_export_portable | default(false) }}"
      register: elb_export

    - name: Write the vars file
      ansible.builtin.copy:
        content: "{{ {'elb_service_spec': elb_export.service} | elbkit.cloud.elb_to_vars }}"
        dest: "{{ elb_service_export_file }}"
        mode: "0644"
        backup: true
      register: elb_service_written
      when: elb_export_path | default('') | length > 0

    - name: Name the backup
      ansible.builtin.debug:
        msg: "The earlier file is kept as {{ elb_service_written.backup_file }}."
      when: elb_service_written.backup_file | default('', true) | length > 0

    - name: Write the diagram
      ansible.builtin.copy:
        content: "{{ elb_export.service | elbkit.cloud.elb_diagram }}"
        dest: "{{ elb_service_diagram_file | realpath }}"
        mode: "0644"
        backup: true
      when: elb_export_diagram | default(false) | bool

    - name: Print the spec
      ansible.builtin.debug:
        var: elb_export.service
      when: elb_export_path | default('') | length == 0

    - name: Publish the spec
      ansible.builtin.set_stats:
        data:
          elb_service_spec: "{{ elb_export.service }}"
        aggregate: false
