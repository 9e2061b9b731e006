---
- name: Apply elb_undo_spec
  vars:
    # An inventory's ansible_become is meant for its hosts, but Ansible applies it to localhost too.
    ansible_become: false
  block:
    - name: Prepare
      ansible.builtin.import_tasks: prepare.yml

    - name: Check the undo
      ansible.builtin.import_tasks: check_undo.yml

    - name: Say that there is nothing to undo
      ansible.builtin.debug:
        msg: There is nothing to undo, because elb_undo_spec lists nothing. This is normal after an apply that wrote nothing.
      when: elb_service_undo in [{}, elb_service_no_undo]

    # An undo lists its own removals, so elb_service_state and elb_plan do not apply to an undo.
    - name: Take the changes back
      elbkit.cloud.elb_service:
        state: present
      register: elb_service_result
      vars:
        elb_options_from: {spec: elb_service_undo}
        elb_applies_undo: true
        elb_saves_undo: true # at elb_undo_path
      when: elb_service_undo not in [{}, elb_service_no_undo]
  always:
    - name: Report
      ansible.builtin.import_tasks: report.yml
      vars:
        # After a failure, a second try must get the same undo, and not the undo of the part that was done.
        elb_service_keeps_undo: "{{ 'changed' not in elb_service_result or elb_service_result is failed }}"
        elb_service_has_spec: false
