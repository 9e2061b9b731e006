---
- name: Release, whatever the play says of errors
  ignore_errors: false
  any_errors_fatal: false
  delegate_facts: false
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
      run_once: true # noqa: run-once[task] (other strategies are refused)
      delegate_to: "{{ elb_canary_caller }}"
      ignore_unreachable: false
      register: elb_canary_answer

    - name: Keep the release's state
      ansible.builtin.set_fact:
        elb_canary_state: "{{ elb_canary_answer }}"

    - name: Shift the traffic
      block:
        - name: Take the steps
          ansible.builtin.include_tasks:
            file: rounds.yml
          when: not elb_canary_state.done
      rescue:
        - name: Keep the cause of the failure
          ansible.builtin.set_fact:
            elb_canary_state: "{{ elb_canary_state | combine({'cause': elb_canary_cause | string}) }}"

    - name: Give up
      ansible.builtin.include_tasks:
        file: hand_back.yml
      when: elb_canary_state.cause is defined
