---
name: ELB plan, approve, apply
description: Looks for drift, asks for approval if there is some, and applies exactly that plan
# A drift job fails on drift and when it could not look. The gate lets only the first through, so any
# other fault ends the workflow as failed, without an approval.
nodes:
  - {identifier: drift, template: ELB drift, failure_nodes: [gate]}
  - {identifier: gate, template: ELB gate, success_nodes: [approval]}
  - identifier: approval
    approval:
      name: ELB approval
      description: Read the end of this workflow's drift job. Exactly those changes are applied, or none.
    success_nodes: [backup]
  - {identifier: backup, template: ELB backup, success_nodes: [apply]}
  - {identifier: apply, template: ELB apply (approved plan)}
