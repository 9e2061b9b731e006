---
- name: Take each step, and one more to end the release
  ansible.builtin.include_tasks:
    file: elb_canary_round.yml
  loop: "{{ range(elb_canary_state.release.steps | length + 1) | list }}"
  loop_control:
    loop_var: elb_canary_round

# More rounds may be needed: if somebody else sets the new pool's share, checking that share uses up a round.
- name: Go on until the release has ended
  ansible.builtin.include_tasks:
    file: elb_canary_rounds.yml
  when: not elb_canary_state.done
