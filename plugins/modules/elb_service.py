#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: elb_service
short_description: Apply one spec of a load balancer with all its parts
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Plans the whole spec first, so a wrong reference or a missed expectation stops it before any write.
    The role C(elbkit.cloud.elb_service) runs this module.
  - With O(state=absent), it deletes what the spec could create, with the children of pools and listeners.
    An entry that only names something adopts it; that stays, except for the listed policies.
  - It can be held to an approved plan, and it returns the spec that takes its changes back.
extends_documentation_fragment:
  - elbkit.cloud.connection
  - elbkit.cloud.writing
options:
  approved_plan:
    description:
      - The RV(plan) of an earlier dry run. Any other plan is refused before the first write, and shown.
      - If the cloud changes while the task runs, it stops before a write that was not approved.
      - A plan without writes is never refused, so a rerun succeeds.
    type: str
    version_added: 1.1.0
  spec:
    description:
      - The load balancer and what belongs to it. M(elbkit.cloud.elb_service_info) exports this form.
      - An entry may have C(state=absent). An entry whose C(id) is gone is found by its content, or else
        created again; a removal goes by the id alone. An entry with C(state=ignored) keeps its C(id) from being
        found that way.
    type: dict
    required: true
    suboptions:
      format_version:
        description: The version of this format. Only V(1) exists, which is also assumed without it. It
          marks an export, which may restate a value that the cloud holds but that would be refused as a new
          one.
        type: int
      undo:
        description: Marks the RV(undo) of an earlier run. Such a spec is refused if something else has taken the place
          of what it is to restore.
        type: bool
        version_added: 1.1.0
      loadbalancer:
        description: The name or id of an existing load balancer, or the options of M(elbkit.cloud.elb_loadbalancer).
        type: raw
        required: true
      certificates:
        description: Each with the options of M(elbkit.cloud.elb_certificate).
        type: list
        elements: dict
        suboptions:
          id:
            description: Id of an existing certificate, instead of finding it by name.
            type: str
          name:
            description:
              - Name of the certificate, matched exactly. With an id, a different name renames it.
              - At most 255 characters.
            type: str
          description:
            description:
              - Free text. V("") clears it.
              - At most 255 characters.
            type: str
          type:
            description:
              - V(server) if never set. V(client) is a CA for mutual TLS. V(server_sm) needs API version
                v3 on Huawei Cloud.
              - One of V(server), V(client) or V(server_sm). Cannot be changed later.
            type: str
          certificate:
            description:
              - The certificate and its chain, as PEM text. Line ends do not matter.
              - At most 65536 characters. Required at creation.
            type: str
          private_key:
            description: The key, as PEM text. It is never compared or returned, and is sent only
              with a new certificate.
            type: str
          enc_certificate:
            description:
              - The encryption certificate of type V(server_sm).
              - At most 65536 characters. Needs API version v3.
            type: str
          enc_private_key:
            description:
              - Its key.
              - Needs API version v3.
            type: str
          domain:
            description:
              - The domain names, with commas between them, which SNI needs. V("") clears them.
              - At most 10000 characters.
            type: str
          scm_certificate_id:
            description:
              - A label that links it to the certificate manager. Huawei Cloud only.
              - Needs API version v3.
            type: str
          source:
            description:
              - A label for where it came from. Huawei Cloud only.
              - Needs API version v3 or v2.
            type: str
          protection_status:
            description:
              - V(consoleProtection) guards against changes in the console, not through the API. Huawei
                Cloud only.
              - One of V(nonProtection) or V(consoleProtection). Needs API version v3 or v2.
            type: str
          protection_reason:
            description:
              - Why it is protected, without C(<) and C(>). Huawei Cloud only.
              - At most 255 characters. Needs API version v3 or v2.
            type: str
          admin_state_up:
            description: Reserved by the API. Taken so that its example requests work; never sent.
            type: bool
          state:
            description: V(absent) deletes this certificate. V(ignored) leaves it alone.
            type: str
      pools:
        description: Each with the options of M(elbkit.cloud.elb_pool), without C(loadbalancer).
        type: list
        elements: dict
      listeners:
        description: Each with the options of M(elbkit.cloud.elb_listener), without C(loadbalancer),
          and with C(policies), C(purge), C(replace) and C(expect) of M(elbkit.cloud.elb_l7policies).
        type: list
        elements: dict
"""

EXAMPLES = r"""
- name: Add a pool and its route to an existing load balancer
  elbkit.cloud.elb_service:
    spec:
      loadbalancer: shop
      pools:
        - name: search
          protocol: HTTP
          members: [{address: 192.168.0.41, protocol_port: 9200}]
      listeners:
        - name: https
          policies:
            - name: search
              action: REDIRECT_TO_POOL
              redirect_pool: search
              rules: [{type: PATH, compare_type: STARTS_WITH, value: /search}]
          expect: [{request: {path: /search/shoes}, pool: search}]

- name: Plan a change
  elbkit.cloud.elb_service:
    spec: &change
      loadbalancer: shop
      pools: [{name: search, lb_algorithm: LEAST_CONNECTIONS}]
  check_mode: true
  register: planned

- name: Apply that plan and no other
  elbkit.cloud.elb_service:
    spec: *change
    approved_plan: "{{ planned.plan }}"
  register: applied

- name: Take it back
  elbkit.cloud.elb_service:
    spec: "{{ applied.undo }}"
"""

RETURN = r"""
loadbalancer:
  description: As M(elbkit.cloud.elb_loadbalancer) returns it. Null if the spec gives it as plain
    text, or after a teardown.
  returned: success
  type: dict
certificates:
  description: The spec's certificates, each as M(elbkit.cloud.elb_certificate) returns it.
  returned: success
  type: list
  elements: dict
pools:
  description: The spec's pools, each as M(elbkit.cloud.elb_pool) returns it.
  returned: success
  type: list
  elements: dict
listeners:
  description: The spec's listeners, each as M(elbkit.cloud.elb_listener) returns it, with its table
    as C(l7policies).
  returned: success
  type: list
  elements: dict
plan:
  description: A digest of the planned writes and of the values that they replace, for O(approved_plan).
  returned: unless it fails before it has a plan
  type: str
  sample: sha256:5d41c0b1f0e7a3c88a2f6f4b9b1d7e0c3a5e8f2d4c6b8a0917f3e5d7c9b1a2e4
  version_added: 1.1.0
summary:
  description:
    - A short line for each change with its old and new values, deletions first; then what cannot be undone; then
      the totals.
    - After a failure, the changes already made. If O(approved_plan) is refused before any write, the other plan.
  returned: unless it fails before it has a plan
  type: list
  elements: str
  sample:
    - "update member 192.168.0.11:8080 of pool 'blue': weight 1 -> 5"
    - "1 change: 0 delete, 1 update, 0 create."
  version_added: 1.1.0
undo:
  description:
    - A spec that reverts the changes made, also after a failure. It holds no secret.
    - If there are none, it has only C(format_version) and an empty C(loadbalancer), and does nothing.
    - In check mode it is a forecast, with names in place of the ids that are not known yet.
  returned: unless the options or the connection settings are refused
  type: dict
  version_added: 1.1.0
changes:
  description: What was changed, in order; in check mode, what would be. After a failure, the changes
    already made.
  returned: always
  type: list
  elements: dict
  contains:
    resource:
      description: The kind of resource, such as C(pool), C(member), C(healthmonitor) or C(l7policy).
      type: str
    name:
      description: Its name. A member has its address and port here, a monitor its pool's name.
      type: str
    action:
      description: C(create), C(update) or C(delete).
      type: str
    fields:
      description: The options that were set or changed.
      type: list
      elements: str
error:
  description: The C(operation), HTTP C(status), error C(code), C(request_id) and C(hint) of the request
    that failed.
  returned: when a request failed
  type: dict
"""

from ..module_utils._run.module_process import run_module
from ..module_utils._run.service_jobs import SERVICE

MODULE = SERVICE


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
