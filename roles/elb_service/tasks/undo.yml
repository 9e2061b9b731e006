---
- name: Apply elb_undo_spec
  vars:
    # An inventory's ansible_become is meant for its hosts, but reaches localhost too.
    ansible_become: false
  block:
    - name: Prepare
      ansible.builtin.import_tasks: prepare.yml

    - name: Insist on an undo
      ansible.builtin.fail:
        msg: Set elb_undo_spec to the mapping that the playbook apply published or saved. Nothing was written.
      when: elb_undo_spec is not defined or elb_service_undo is not mapping

    - name: Refuse an undo that lost its empty values
      ansible.builtin.fail:
        msg: >-
          elb_undo_spec holds null, as it does when AWX hands "" to ansible-core 2.19 or later. Give it unchanged
          together with the artifact elb_undo_json, or give it as JSON text. Nothing was written.
      when:
        - elb_service_is_retyped | bool
        - elb_undo_spec is mapping and not elb_service_undo_is_published | bool
        - "'null' in elb_undo_spec | to_json | regex_findall(elb_service_json_token)"

    - name: Say that there is nothing to undo
      ansible.builtin.debug:
        msg: "Nothing to undo: elb_undo_spec lists nothing, as after an apply that wrote nothing."
      when: elb_service_undo in [{}, elb_service_no_undo]

    # An undo names its own removals, so elb_service_state and elb_plan are not for it.
    - name: Take the changes back
      elbkit.cloud.elb_service:
        spec: "{{ elb_service_undo }}"
        state: present
      register: elb_service_result
      when: elb_service_undo not in [{}, elb_service_no_undo]
  always:
    - name: Report
      ansible.builtin.import_tasks: report.yml
