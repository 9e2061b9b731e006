---
# The role's task files have long names. Ansible would prefer them to a file of the same name that the checks include.
- name: Release, whatever the play says of errors
  ignore_errors: false
  any_errors_fatal: false
  delegate_facts: false
  vars:
    elb_takes_defaults_of: elbkit.cloud.elb_l7policy
  block:
    - name: Choose the host that calls the API
      ansible.builtin.set_fact:
        elb_canary_caller: >-
          {{ elb_canary_api_host
             or ansible_delegated_vars | default({}) | list | first | default('')
             or (inventory_hostname if ansible_play_hosts_all | length == 1 else 'localhost') }}

    - name: Refuse what cannot work
      elbkit.cloud.elb_canary:
        action: begin
        loadbalancer: "{{ elb_canary_loadbalancer }}"
        listener: "{{ elb_canary_listener }}"
        policy: "{{ elb_canary_policy }}"
        from_pool: "{{ elb_canary_from_pool }}"
        to_pool: "{{ elb_canary_to_pool }}"
        steps: "{{ elb_canary_steps }}"
        pause_seconds: "{{ elb_canary_pause_seconds }}"
        allow_unmonitored: "{{ elb_canary_allow_unmonitored }}"
        check_tasks: "{{ elb_canary_check_tasks }}"
        begun_before: >-
          {{ ansible_play_hosts_all[:ansible_play_hosts_all.index(ansible_play_batch[0])] | map('extract', hostvars)
             | map(attribute='elb_canary_keys', default=[]) | flatten | unique | list }}
      # Ansible templates delegate_to even for a host that a condition on the role skips.
      delegate_to: "{{ elb_canary_caller | default('localhost') }}"
      ignore_unreachable: false
      any_errors_fatal: true
      register: elb_canary_begun

    - name: Keep the release's state
      ansible.builtin.set_fact:
        elb_canary_state: "{{ elb_canary_begun }}"
        elb_canary_keys: "{{ elb_canary_keys | default([]) + [elb_canary_begun.key] }}"

    # Hosts with the same loop item share one inclusion of the file. There, run_once picks one of these hosts.
    - name: Release once for each policy
      ansible.builtin.include_tasks:
        file: elb_canary_release.yml
      loop: ["{{ elb_canary_begun.key }}"]
      loop_control:
        loop_var: elb_canary_key
        # Hosts with different labels would not share the inclusion.
        label: release
      when: not elb_canary_begun.done
