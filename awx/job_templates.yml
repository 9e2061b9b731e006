---
# Fields of the AWX API. Add your own project, inventory, credential and execution environment.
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
  - name: ELB drift
    playbook: drift.yml
    job_type: run
    ask_variables_on_launch: true
    extra_vars: {elb_drift_fail: true}
  - name: ELB export
    playbook: export.yml
    job_type: run
    ask_variables_on_launch: true
  - name: ELB canary
    playbook: canary.yml
    job_type: run
    diff_mode: true
    survey_enabled: true
