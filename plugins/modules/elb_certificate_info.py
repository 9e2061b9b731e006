#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: elb_certificate_info
short_description: List certificates
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Lists the certificates that match all filters, without their private keys.
extends_documentation_fragment:
  - elbkit.cloud.connection
  - elbkit.cloud.reading
options:
  id:
    description: Only the one with this id.
    type: str
  name:
    description: Only those with exactly this name.
    type: str
  type:
    description:
      - Only those with this C(type).
      - One of V(server), V(client) or V(server_sm).
    type: str
  domain:
    description: Only those with this C(domain).
    type: str
"""

EXAMPLES = r"""
- name: List the server certificates
  elbkit.cloud.elb_certificate_info:
    type: server
  register: found
"""

RETURN = r"""
certificates:
  description: The matches, each as M(elbkit.cloud.elb_certificate) returns it. Empty if there is
    none.
  returned: success
  type: list
  elements: dict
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
error:
  description: The C(operation), HTTP C(status), error C(code), C(request_id) and C(hint) of the request
    that failed.
  returned: when a request failed
  type: dict
"""

from ..module_utils._frontends.queries import CERTIFICATES
from ..module_utils._run.jobs import reading
from ..module_utils._run.module_process import run_module

MODULE = reading(CERTIFICATES)


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
