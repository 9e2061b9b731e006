---
- name: Start the simulator
  hosts: localhost
  gather_facts: false
  vars:
    ansible_async_dir: "{{ molecule_ephemeral_directory }}/async"
  tasks:
    # Not with "&": when the play ends, Ansible may end the worker's whole process group.
    - name: Run it in a session of its own
      ansible.builtin.shell:
        cmd: |
          echo $$ >"$STATE/simulator.pid"
          exec {{ ansible_playbook_python | quote }} -m tests.simulator >"$STATE/simulator.json" 2>&1 </dev/null
        chdir: "{{ playbook_dir }}/../../.."
      environment:
        STATE: "{{ molecule_ephemeral_directory }}"
      async: 3600
      poll: 0
      changed_when: true
    - name: Wait for its start line
      ansible.builtin.wait_for:
        path: "{{ molecule_ephemeral_directory }}/simulator.json"
        search_regex: '^\{.*\}$'
        timeout: 60
