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

    - name: Refuse an undo that may have been retyped
      ansible.builtin.fail:
        msg: >-
          elb_undo_spec holds null or differs from elb_undo_json, and AWX cannot hand "" or "007" to ansible-core 2.19
          or later unchanged. Give elb_undo_spec as JSON text, such as that of elb_undo_json. Nothing was written.
      when:
        - elb_service_is_retyped | bool
        - elb_undo_spec is mapping and not elb_service_undo_is_published | bool
        - elb_undo_json is defined or 'null' in elb_undo_spec | to_json | regex_findall(elb_service_json_token)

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
      vars:
        # A second try must get the same undo, not the undo of the part that was done.
        elb_service_keeps_undo: "{{ 'changed' not in elb_service_result or elb_service_result is failed }}"
        elb_service_has_spec: false
