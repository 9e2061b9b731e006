---
short_description: Apply one spec of a load balancer with all its parts
version_added: 1.0.0
description:
  - Plans the whole spec first, so a wrong reference, a missed expectation or a full quota stops it before any write. The
    role C(elbkit.cloud.elb_service) runs this module.
  - With O(state=absent), it deletes what the spec could create, with the children of pools and listeners. An entry that
    only names something adopts it; that stays, except for the listed policies.
  - It can be held to an approved plan, and it returns the spec that takes its changes back.
options:
  approved_plan:
    description:
      - The RV(plan) of an earlier dry run. Any other plan is refused before the first write, and shown.
      - If the cloud changes while the task runs, it stops before a write that was not approved.
      - A plan without writes is never refused, so a rerun succeeds.
    version_added: 1.1.0
  spec:
    description:
      - The load balancer and what belongs to it. M(elbkit.cloud.elb_service_info) exports this form.
      - An entry may have C(state=absent). An entry whose C(id) is gone is found by its content, or else created again;
        a removal goes by the id alone. An entry with C(state=ignored) keeps its C(id) from being found that way.
    suboptions:
      format_version: The version of this format, V(1) or V(2). It marks an export, which may restate a value that the
        cloud holds but that would be refused as a new one.
      undo:
        description: Marks the RV(undo) of an earlier run. Such a spec is refused if something else has taken the place
          of what it is to restore.
        version_added: 1.1.0
      loadbalancer: The name or id of an existing load balancer, or the options of M(elbkit.cloud.elb_loadbalancer).
      certificates:
        description: Each with the options of M(elbkit.cloud.elb_certificate).
        resource: certificate
        suboptions:
          state: V(absent) deletes this certificate. V(ignored) leaves it alone.
      ipgroups: {description: Each with the options of M(elbkit.cloud.elb_ipgroup)., version_added: 1.1.0}
      security_policies:
        description: Each with the options of M(elbkit.cloud.elb_security_policy).
        version_added: 1.1.0
      pools: Each with the options of M(elbkit.cloud.elb_pool), without C(loadbalancer).
      listeners: Each with the options of M(elbkit.cloud.elb_listener), without C(loadbalancer), and with C(policies),
        C(purge), C(replace) and C(expect) of M(elbkit.cloud.elb_l7policies).
returns:
  loadbalancer:
    description: As M(elbkit.cloud.elb_loadbalancer) returns it. Null if the spec gives it as plain text, or after a
      teardown.
    type: dict
  certificates:
    description: The spec's certificates, each as M(elbkit.cloud.elb_certificate) returns it.
    type: list
    elements: dict
  ipgroups:
    description: The spec's IP address groups, each as M(elbkit.cloud.elb_ipgroup) returns it.
    type: list
    elements: dict
    version_added: 1.1.0
  security_policies:
    description: The spec's TLS policies, each as M(elbkit.cloud.elb_security_policy) returns it.
    type: list
    elements: dict
    version_added: 1.1.0
  pools:
    description: The spec's pools, each as M(elbkit.cloud.elb_pool) returns it.
    type: list
    elements: dict
  listeners:
    description: The spec's listeners, each as M(elbkit.cloud.elb_listener) returns it, with its table as C(l7policies).
    type: list
    elements: dict
  plan:
    description: A digest of the planned writes and of the values that they replace, for O(approved_plan).
    returned: unless it fails before it has a plan
    sample: sha256:5d41c0b1f0e7a3c88a2f6f4b9b1d7e0c3a5e8f2d4c6b8a0917f3e5d7c9b1a2e4
    version_added: 1.1.0
  summary:
    description:
      - The project and the load balancer; then a short line for each change with its old and new values, deletions first;
        then what cannot be undone; then the totals.
      - After a failure, the changes already made. If O(approved_plan) is refused before any write, the other plan.
    returned: unless it fails before it has a plan
    type: list
    elements: str
    sample:
      - 'In project 5dd3c0b24cdc4d31952c49589182a89d of region eu-de, load balancer ''shop'':'
      - 'update member 192.168.0.11:8080 of pool ''blue'': weight 1 -> 5'
      - '1 change: 0 delete, 1 update, 0 create.'
    version_added: 1.1.0
  undo:
    description:
      - A spec that reverts the changes made, also after a failure. It holds no secret.
      - If there are none, it has only C(format_version) and an empty C(loadbalancer), and does nothing.
      - In check mode it is a forecast, with names in place of the ids that are not known yet.
    returned: unless the options or the connection settings are refused
    type: dict
    version_added: 1.1.0
