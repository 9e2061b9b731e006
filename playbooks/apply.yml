---
- name: Apply a load balancer's spec
  hosts: localhost
  connection: local
  gather_facts: false
  tasks:
    - name: Apply elb_service_spec
      block:
        - name: Run the role
          ansible.builtin.import_role:
            name: elbkit.cloud.elb_service
      always:
        # Also after a failure, when they are the changes already made.
        - name: Publish the changes
          ansible.builtin.set_stats:
            data:
              elb_changes: "{{ elb_service_result.changes | default([]) }}"
            aggregate: false
