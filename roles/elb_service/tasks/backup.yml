---
- name: Export the load balancer of elb_service_spec
  vars:
    # An inventory's ansible_become is meant for its hosts, but Ansible applies it to localhost too.
    ansible_become: false
    elb_service_entry: >-
      {{ (elb_service_spec if elb_service_spec is not string
          else elb_service_spec | from_json).loadbalancer }}
    # The load balancer's id, or else its name. The list is empty if the load balancer does not exist yet.
    elb_service_references: >-
      {{ [elb_service_entry] if elb_service_entry is not mapping
         else [elb_service_entry.id | default('') | string | lower] | select
              | intersect(elb_service_listed.loadbalancers | map(attribute='id'))
              + [elb_service_entry.name | default('') | string] | select
              | intersect(elb_service_listed.loadbalancers | map(attribute='name')) }}
  block:
    - name: Check that the spec can be templated
      elbkit.cloud.check_variables:
        names: [elb_service_spec]
      # A failure must end the play, because the errors of the following tasks could show a secret.
      ignore_errors: false

    - name: List the load balancers
      elbkit.cloud.elb_loadbalancer_info:
      register: elb_service_listed
      when: elb_service_entry is mapping

    - name: Read the load balancer
      elbkit.cloud.elb_service_info:
        loadbalancer: "{{ elb_service_references[0] }}"
        exact: true
      register: elb_service_backup
      when: elb_service_references | length > 0

    - name: Say that there is nothing to back up
      ansible.builtin.debug:
        msg: There is nothing to back up. No load balancer has the id or the name that elb_service_spec gives.
      when: elb_service_backup is skipped

    # The backup is not published as elb_service_spec, because it would replace the spec of every later workflow node.
    - name: Publish the backup
      ansible.builtin.set_stats:
        data:
          elb_backup_spec: "{{ elb_service_backup.service | default({}) }}"
          elb_backup_json: "{{ elb_service_backup.service | default({}) | to_json }}"
        aggregate: false
