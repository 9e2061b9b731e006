---
- name: Insist on the project
  ansible.builtin.fail:
    msg: The organization {{ elb_awx_organization }} has no project {{ elb_awx_project }}. Create it in AWX first.
  when: elb_awx_projects | length == 0

- name: Insist on its playbooks
  ansible.builtin.fail:
    msg: >-
      The project {{ elb_awx_project }} does not have {{ elb_awx_missing | join(', ') }}.
      Copy the files of {{ elb_awx_files }}/project into the project, and sync the project.
  vars:
    elb_awx_missing: >-
      {{ elb_awx_templates | map(attribute='playbook') | difference(
           query('awx.awx.controller_api', 'projects/' ~ elb_awx_projects[0].id ~ '/playbooks') | flatten) | sort }}
  when: elb_awx_missing | length > 0

- name: Read what exists
  ansible.builtin.set_fact:
    elb_awx_old_templates: >-
      {{ query('awx.awx.controller_api', 'job_templates', return_all=true,
               query_params={'name__startswith': elb_awx_prefix, 'organization': elb_awx_projects[0].organization}) }}
    # AWX refuses to change the fields of a credential type while credentials of that type exist.
    elb_awx_type_is_frozen: >-
      {{ query('awx.awx.controller_api', 'credential_types',
               query_params={'name': elb_awx_credential_type, 'credentials__isnull': 'false'})
         | rejectattr('inputs', '==', elb_awx_cloud_type.inputs) | length > 0 }}

- name: Refuse a dry run of a first set-up
  ansible.builtin.fail:
    msg: A first set-up has no dry run, because its later steps need the ids from its earlier steps. Nothing was changed.
  when: ansible_check_mode and elb_awx_old_templates | length < elb_awx_templates | length

- name: Create the credential type
  awx.awx.credential_type:
    name: "{{ elb_awx_credential_type }}"
    description: "{{ elb_awx_cloud_type.description }}"
    kind: "{{ elb_awx_cloud_type.kind }}"
    inputs: "{{ elb_awx_cloud_type.inputs }}"
    injectors: "{{ elb_awx_cloud_type.injectors }}"
    state: "{{ 'exists' if elb_awx_type_is_frozen else 'present' }}"
  register: elb_awx_made_type

- name: Create the credential type for private keys
  awx.awx.credential_type:
    name: "{{ elb_awx_key_type.name }}"
    description: "{{ elb_awx_key_type.description }}"
    kind: "{{ elb_awx_key_type.kind }}"
    inputs: "{{ elb_awx_key_type.inputs }}"
    injectors: "{{ elb_awx_key_type.injectors }}"

# An update would replace all fields of the credential, also the fields that a user has filled in later.
- name: Create the credential unless it exists
  awx.awx.credential:
    name: "{{ elb_awx_credential }}"
    organization: "{{ elb_awx_projects[0].organization }}"
    credential_type: "{{ elb_awx_made_type.id }}"
    inputs: "{{ elb_awx_credential_inputs }}"
    state: exists
  register: elb_awx_made_credential

- name: Create the templates' inventory unless it exists
  awx.awx.inventory:
    name: "{{ elb_awx_inventory }}"
    organization: "{{ elb_awx_projects[0].organization }}"
    state: exists
  register: elb_awx_made_inventory

- name: Create the job templates
  awx.awx.job_template:
    name: "{{ elb_awx_name }}"
    organization: "{{ elb_awx_projects[0].organization }}"
    project: "{{ elb_awx_projects[0].id }}"
    inventory: "{{ elb_awx_made_inventory.id }}"
    execution_environment: "{{ elb_awx_execution_environment or omit }}"
    credentials: "{{ [elb_awx_made_credential.id] + elb_awx_extra_credentials + elb_awx_other_credentials }}"
    playbook: "{{ item.playbook }}"
    job_type: "{{ item.job_type }}"
    diff_mode: "{{ item.diff_mode | default(omit) }}"
    ask_variables_on_launch: "{{ item.ask_variables_on_launch | default(omit) }}"
    ask_job_type_on_launch: "{{ item.ask_job_type_on_launch | default(omit) }}"
    extra_vars: "{{ omit if elb_awx_new_variables == elb_awx_old_variables else elb_awx_new_variables }}"
    survey_enabled: "{{ item.survey_enabled | default(omit) }}"
    survey_spec: "{{ elb_awx_survey if item.survey_enabled | default(false) else omit }}"
  loop: "{{ elb_awx_templates }}"
  loop_control:
    label: "{{ elb_awx_name }}"
  register: elb_awx_made_templates
  vars:
    elb_awx_name: "{{ elb_awx_prefix }}{{ item.name.removeprefix('ELB') }}"
    # Keep the variables and credentials that a user has added to the job template in AWX.
    elb_awx_old: "{{ elb_awx_old_templates | selectattr('name', '==', elb_awx_name) | first | default({}) }}"
    elb_awx_old_variables: >-
      {{ 'extra_vars' in item and elb_awx_old.extra_vars | default('{}', true) | from_yaml or {} }}
    elb_awx_new_variables: "{{ elb_awx_old_variables | combine(item.extra_vars | default('{}') | from_yaml) }}"
    elb_awx_other_credentials: >-
      {{ query('awx.awx.controller_api', 'job_templates/' ~ elb_awx_old.id ~ '/credentials')
         | rejectattr('credential_type', '==', elb_awx_made_type.id) | map(attribute='id') | list
         if elb_awx_old else [] }}

- name: Create the workflow
  awx.awx.workflow_job_template:
    name: "{{ elb_awx_workflow_name }}"
    description: "{{ elb_awx_workflow.description }}"
    organization: "{{ elb_awx_projects[0].organization }}"
    ask_variables_on_launch: true
  register: elb_awx_made_workflow

- name: Create the workflow's nodes
  awx.awx.workflow_job_template_node:
    workflow_job_template: "{{ elb_awx_made_workflow.id }}"
    identifier: "{{ item.identifier }}"
    unified_job_template: >-
      {{ (elb_awx_made_templates.results | selectattr('item.name', '==', item.template) | first).id
         if 'template' in item else omit }}
    approval_node: "{{ item.approval | combine(elb_awx_approval) if 'approval' in item else omit }}"
  loop: "{{ elb_awx_workflow.nodes }}"
  loop_control:
    label: "{{ item.identifier }}"
  vars:
    elb_awx_approval:
      name: "{{ elb_awx_prefix }}{{ item.approval.name | default('') | regex_replace('^ELB', '') }}"
      timeout: "{{ elb_awx_approval_timeout | int }}"

# This is a separate task, because awx.awx cannot create and link an approval node in one call.
- name: Link the nodes
  awx.awx.workflow_job_template_node:
    workflow_job_template: "{{ elb_awx_made_workflow.id }}"
    identifier: "{{ item.identifier }}"
    success_nodes: "{{ item.success_nodes | default(omit) }}"
    failure_nodes: "{{ item.failure_nodes | default(omit) }}"
  loop: "{{ elb_awx_workflow.nodes }}"
  loop_control:
    label: "{{ item.identifier }}"
  when: "'success_nodes' in item or 'failure_nodes' in item"

- name: Schedule the workflow
  awx.awx.schedule:
    name: "{{ elb_awx_prefix }} drift check"
    unified_job_template: "{{ elb_awx_workflow_name }}"
    organization: "{{ elb_awx_projects[0].organization }}"
    rrule: "{{ elb_awx_schedule or omit }}"
    state: "{{ 'present' if elb_awx_schedule else 'absent' }}"

# This inventory is separate from the inventory of the job templates, so that no job depends on an inventory sync.
- name: Create the members' inventory unless it exists
  awx.awx.inventory:
    name: "{{ elb_awx_prefix }} members"
    organization: "{{ elb_awx_projects[0].organization }}"
    state: exists
  register: elb_awx_made_members

- name: Create the inventory source
  awx.awx.inventory_source:
    name: "{{ elb_awx_prefix }} members"
    inventory: "{{ elb_awx_made_members.id }}"
    source: scm
    source_project: "{{ elb_awx_projects[0].id }}"
    source_path: inventory.elb.yml
    credential: "{{ elb_awx_made_credential.id }}"
    execution_environment: "{{ elb_awx_execution_environment or omit }}"
    overwrite: true
    overwrite_vars: true
    update_on_launch: true

- name: Say what is left to do
  ansible.builtin.debug:
    msg: "{{ item.text }}"
  loop:
    - applies: "{{ elb_awx_made_credential is changed and not elb_awx_credential_inputs }}"
      text: Fill in the credential {{ elb_awx_credential }} in AWX.
    - applies: "{{ elb_awx_made_credential is not changed and elb_awx_credential_inputs | length > 0 }}"
      text: The credential {{ elb_awx_credential }} exists, so elb_awx_credential_inputs was not used.
    - applies: "{{ elb_awx_type_is_frozen }}"
      text: >-
        The credential type {{ elb_awx_credential_type }} is in use, so it keeps its earlier fields.
        To get the new fields, set elb_awx_credential_type to another name.
  loop_control:
    label: note
  when: item.applies | bool
