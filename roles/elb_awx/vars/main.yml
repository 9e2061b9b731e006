---
# The files are read by lookups, so that Ansible leaves the Jinja in the injectors for AWX to template.
elb_awx_files: "{{ role_path | realpath | dirname | dirname }}/awx"
elb_awx_cloud_type: "{{ lookup('ansible.builtin.file', elb_awx_files ~ '/credential_type.yml') | from_yaml }}"
elb_awx_key_type: "{{ lookup('ansible.builtin.file', elb_awx_files ~ '/private_key_credential_type.yml') | from_yaml }}"
elb_awx_templates: "{{ (lookup('ansible.builtin.file', elb_awx_files ~ '/job_templates.yml') | from_yaml).job_templates }}"
elb_awx_survey: "{{ lookup('ansible.builtin.file', elb_awx_files ~ '/canary_survey.yml') | from_yaml }}"
elb_awx_workflow: "{{ lookup('ansible.builtin.file', elb_awx_files ~ '/workflow.yml') | from_yaml }}"
elb_awx_workflow_name: "{{ elb_awx_prefix }}{{ elb_awx_workflow.name.removeprefix('ELB') }}"
