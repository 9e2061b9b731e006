---
argument_specs:
  main:
    short_description: Apply one spec of a load balancer with its certificates, pools and listeners
    version_added: 1.0.0
    author: The elbkit.cloud maintainers (@elbkit)
    description:
      - Runs M(elbkit.cloud.elb_service) and registers its result as C(elb_service_result).
    options:
      elb_service_spec:
        description: The spec, as O(elbkit.cloud.elb_service#module:spec) describes it.
        type: dict
        required: true
      elb_service_state:
        description: With V(absent), delete what the spec could create.
        type: str
        choices: [present, absent]
        default: present
  # The entry points below are the collection's playbooks. A playbook that publishes results after a failure checks its
  # variables itself, because a check from this file would fail before the playbook starts.
  drift:
    short_description: Plan a spec without writing, and publish the plan
    version_added: 1.1.0
    author: The elbkit.cloud maintainers (@elbkit)
    description:
      - Takes C(elb_service_spec) and C(elb_service_state). With C(elb_drift_fail), drift is a failure.
      - Without C(elb_service_spec), it plans C(elb_undo_spec).
      - Publishes C(elb_changes), C(elb_plan), and always C(elb_drift_status) as V(none), V(found) or V(error).
    options: {}
  gate:
    short_description: Succeed only if an earlier drift job found changes
    version_added: 1.1.0
    author: The elbkit.cloud maintainers (@elbkit)
    description:
      - Takes C(elb_drift_status) and C(elb_plan). In a workflow it stands between the drift job and the approval.
    options: {}
  apply:
    short_description: Apply a spec, and publish its undo
    version_added: 1.1.0
    author: The elbkit.cloud maintainers (@elbkit)
    description:
      - Takes C(elb_service_spec) and C(elb_service_state). With C(elb_require_plan) it refuses any other plan
        than C(elb_plan). An C(elb_plan) that no drift job has handed on binds it too.
      - Publishes C(elb_changes), C(elb_undo_spec) and C(elb_undo_json), also after a failure. C(elb_undo_path) saves
        the undo as a vars file, before each write. If the apply is a retry, the file covers all tries.
    options: {}
  undo:
    short_description: Take an apply back
    version_added: 1.1.0
    author: The elbkit.cloud maintainers (@elbkit)
    description:
      - Takes C(elb_undo_spec), and publishes and saves its own undo as the entry point C(apply) does.
    options: {}
  backup:
    short_description: Publish an exact export of a spec's load balancer
    version_added: 1.1.0
    author: The elbkit.cloud maintainers (@elbkit)
    description:
      - Takes C(elb_service_spec) and publishes C(elb_backup_spec), which is empty if the load balancer is yet to be made.
      - C(elb_backup_json) is the same as text.
    options: {}
  export:
    short_description: Describe a load balancer as a spec
    version_added: 1.1.0
    author: The elbkit.cloud maintainers (@elbkit)
    description:
      - Publishes C(elb_service_spec).
    options:
      elb_export_loadbalancer:
        description: Name or id of the load balancer. Required.
        type: str
      elb_export_exact:
        description: As O(elbkit.cloud.elb_service_info#module:exact).
        type: bool
      elb_export_portable:
        description: As O(elbkit.cloud.elb_service_info#module:portable).
        type: bool
      elb_export_path:
        description: The vars file to write. A file that it would change is backed up. Without it, the spec is printed.
        type: str
      elb_export_diagram:
        description: Also write a Mermaid flowchart, to the same path with the ending C(.mmd).
        type: bool
