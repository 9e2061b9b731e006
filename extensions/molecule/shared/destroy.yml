---
- name: Stop the simulator
  hosts: localhost
  gather_facts: false
  tasks:
    - name: End its process
      ansible.builtin.shell:
        cmd: kill "$(cat simulator.pid)"; rm simulator.pid simulator.json
        chdir: "{{ molecule_ephemeral_directory }}"
        removes: simulator.pid
