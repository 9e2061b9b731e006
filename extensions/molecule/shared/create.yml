---
- name: Start the simulator
  hosts: localhost
  gather_facts: false
  tasks:
    - name: Run it in the background
      ansible.builtin.shell:
        cmd: |
          nohup {{ ansible_playbook_python | quote }} -m tests.simulator >"$STATE/simulator.json" 2>&1 </dev/null &
          echo $! >"$STATE/simulator.pid"
          for attempt in $(seq 600); do [ -s "$STATE/simulator.json" ] && exit 0; sleep 0.1; done
          exit 1
        chdir: "{{ playbook_dir }}/../../.."
      environment:
        STATE: "{{ molecule_ephemeral_directory }}"
      changed_when: true
