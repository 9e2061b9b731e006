#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: elb_certificate
short_description: Manage a certificate
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Uploads, renews or deletes a certificate. Given only a name, it adopts the one that exists.
  - A renewal takes effect on every listener that uses it. Private keys never reach a result or a
    diff.
extends_documentation_fragment:
  - elbkit.cloud.connection
  - elbkit.cloud.writing
options:
  id:
    description: Id of an existing certificate, instead of finding it by name.
    type: str
  name:
    description:
      - Name of the certificate, matched exactly. With O(id), a different name renames it.
      - At most 255 characters.
    type: str
  description:
    description:
      - Free text. V("") clears it.
      - At most 255 characters.
    type: str
  type:
    description:
      - V(server) if never set. V(client) is a CA for mutual TLS. V(server_sm) needs API version v3
        on Huawei Cloud.
      - One of V(server), V(client) or V(server_sm). Cannot be changed later.
    type: str
  certificate:
    description:
      - The certificate and its chain, as PEM text. Line ends do not matter.
      - At most 65536 characters. Required at creation.
    type: str
  private_key:
    description: The key, as PEM text. It is never compared or returned, and is sent only with a new
      certificate.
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
      - V(consoleProtection) guards against changes in the console, not through the API. Huawei Cloud
        only.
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
"""

EXAMPLES = r"""
- name: Upload or renew a certificate
  elbkit.cloud.elb_certificate:
    name: shop
    certificate: "{{ lookup('ansible.builtin.file', 'shop.crt') }}"
    private_key: "{{ lookup('ansible.builtin.file', 'shop.key') }}"
    domain: shop.example.com
"""

RETURN = r"""
certificate:
  description: The certificate after the task, in the same shape on all API versions. Null with O(state=absent).
  returned: success
  type: dict
  contains:
    id:
      description: Its id, or C((known after apply)) in check mode.
      type: str
    name:
      description: As the option C(name).
      type: str
    description:
      description: As the option C(description).
      type: str
    type:
      description: As the option C(type).
      type: str
    certificate:
      description: As the option C(certificate).
      type: str
    enc_certificate:
      description: As the option C(enc_certificate).
      type: str
    domain:
      description: As the option C(domain).
      type: str
    scm_certificate_id:
      description: As the option C(scm_certificate_id).
      type: str
    source:
      description: As the option C(source).
      type: str
    protection_status:
      description: As the option C(protection_status).
      type: str
    protection_reason:
      description: As the option C(protection_reason).
      type: str
    expire_time:
      description: When it expires.
      type: str
    common_name:
      description: Its common name, on Huawei Cloud.
      type: str
    fingerprint:
      description: Its fingerprint, on Huawei Cloud.
      type: str
    subject_alternative_names:
      description: Its other names, on Huawei Cloud.
      type: list
    project_id:
      description: Its project.
      type: str
    enterprise_project_id:
      description: Its enterprise project, on Huawei Cloud.
      type: str
    created_at:
      description: When it was created. Null where the cloud does not say.
      type: str
    updated_at:
      description: When it was last changed. Null where the cloud does not say.
      type: str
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

from ..module_utils._frontends.certificate_task import CertificateTask
from ..module_utils._run.jobs import writing
from ..module_utils._run.module_process import run_module

MODULE = writing(CertificateTask)


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
