---
argument_specs:
  main:
    short_description: Set up AWX to plan, approve, apply and undo
    version_added: 1.1.0
    author: The elbkit.cloud maintainers (@elbkit)
    description:
      - Creates the credential types, a credential, the job templates, the approval workflow with its schedule, and an
        inventory of the members.
      - Needs the collection C(awx.awx), which finds the server through E(CONTROLLER_HOST) and E(CONTROLLER_OAUTH_TOKEN).
    options:
      elb_awx_project:
        description: The AWX project that holds the files of C(awx/project). It must exist.
        type: str
        required: true
      elb_awx_organization:
        description: The organization of the project and of all that is created.
        type: str
        default: Default
      elb_awx_prefix:
        description: The first word of the names. Another one makes a second set, such as for another account.
        type: str
        default: ELB
      elb_awx_credential:
        description: The cloud's credential; by default named like the prefix. One that exists is never changed.
        type: str
      elb_awx_credential_inputs:
        description: The fields of that credential if it is new, such as C(region), C(access_key) and C(secret_key).
        type: dict
        default: {}
      elb_awx_credential_type:
        description: The name of that credential's type.
        type: str
        default: Elastic Load Balance
      elb_awx_extra_credentials:
        description: Names of more credentials for the job templates, such as a vault's or a private key's.
        type: list
        elements: str
        default: []
      elb_awx_inventory:
        description: The job templates' inventory, created empty if it is missing; by default the prefix and V(localhost).
        type: str
      elb_awx_execution_environment:
        description: The name of an execution environment in AWX. Without it, the choice is left as it is.
        type: str
        default: ""
      elb_awx_schedule:
        description: When the workflow runs, as AWX's recurrence rule. V("") removes the schedule.
        type: str
        default: DTSTART:20250101T060000Z RRULE:FREQ=DAILY;INTERVAL=1
      elb_awx_approval_timeout:
        description: Seconds until an unanswered approval fails; V(0) is never. The workflow's next run waits for it.
        type: int
        default: 72000
