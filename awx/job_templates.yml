---
# Fields of the AWX API. The playbook elbkit.cloud.awx_setup adds the project, inventory, credential and image.
job_templates:
  - name: ELB apply
    playbook: apply.yml
    job_type: run
    diff_mode: true
    ask_variables_on_launch: true
  - name: ELB apply (dry run)
    playbook: apply.yml
    job_type: check
    diff_mode: true
    ask_variables_on_launch: true
  - name: ELB apply (approved plan)
    playbook: apply.yml
    job_type: run
    diff_mode: true
    ask_variables_on_launch: true
    extra_vars: '{"elb_require_plan": true}'
  - name: ELB drift
    playbook: drift.yml
    job_type: run
    ask_variables_on_launch: true
    extra_vars: '{"elb_drift_fail": true}'
  - name: ELB gate
    playbook: gate.yml
    job_type: run
  - name: ELB backup
    playbook: backup.yml
    job_type: run
    ask_variables_on_launch: true
  - name: ELB undo
    playbook: undo.yml
    job_type: run
    diff_mode: true
    ask_variables_on_launch: true
    ask_job_type_on_launch: true
  - name: ELB export
    playbook: export.yml
    job_type: run
    ask_variables_on_launch: true
  - name: ELB canary
    playbook: canary.yml
    job_type: run
    diff_mode: true
    survey_enabled: true
