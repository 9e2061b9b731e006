---
- name: Reach AWX
  block:
    - name: Find the project
      ansible.builtin.set_fact:
        elb_awx_projects: >-
          {{ query('awx.awx.controller_api', 'projects',
                   query_params={'name': elb_awx_project, 'organization__name': elb_awx_organization}) }}
  rescue:
    - name: Say what the set-up needs
      ansible.builtin.fail:
        msg: >-
          The role could not query AWX. The set-up needs the collection awx.awx.
          It also needs CONTROLLER_HOST and CONTROLLER_OAUTH_TOKEN in the environment.

# This is an include and not an import, so that the rest of the collection works without awx.awx.
- name: Set up AWX
  ansible.builtin.include_tasks: set_up.yml
  vars:
    # An inventory's ansible_become is meant for its hosts, but Ansible applies it to localhost too.
    ansible_become: false
