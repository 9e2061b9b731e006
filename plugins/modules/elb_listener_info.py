#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: elb_listener_info
short_description: List listeners
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Lists the listeners that match all filters.
  - Nothing matches under a parent that does not exist.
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
  loadbalancer:
    description: Only those of the load balancer with this name or id.
    type: str
    aliases:
      - loadbalancer_id
  protocol:
    description:
      - Only those with this C(protocol).
      - One of V(TCP), V(UDP), V(HTTP), V(HTTPS), V(TERMINATED_HTTPS), V(QUIC), V(TLS) or V(IP).
    type: str
  protocol_port:
    description: Only those with this C(protocol_port).
    type: int
"""

EXAMPLES = r"""
- name: List a load balancer's HTTPS listeners
  elbkit.cloud.elb_listener_info:
    loadbalancer: shop
    protocol: HTTPS
  register: found
"""

RETURN = r"""
listeners:
  description: The matches, each as M(elbkit.cloud.elb_listener) returns it. Empty if there is none.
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
    protocol:
      description: As the option C(protocol).
      type: str
    protocol_port:
      description: As the option C(protocol_port).
      type: int
    port_ranges:
      description: As the option C(port_ranges).
      type: list
    default_pool_id:
      description: The id of its default pool, or null.
      type: str
    default_tls_container_ref:
      description: The id of its server certificate.
      type: str
    client_ca_tls_container_ref:
      description: The id of its CA certificate.
      type: str
    sni_container_refs:
      description: The ids of its SNI certificates.
      type: list
    sni_match_algo:
      description: As the option C(sni_match_algo).
      type: str
    tls_ciphers_policy:
      description: As the option C(tls_ciphers_policy).
      type: str
    security_policy_id:
      description: As the option C(security_policy_id).
      type: str
    http2_enable:
      description: As the option C(http2_enable).
      type: bool
    insert_headers:
      description: As the option C(insert_headers).
      type: dict
    keepalive_timeout:
      description: As the option C(keepalive_timeout).
      type: int
    client_timeout:
      description: As the option C(client_timeout).
      type: int
    member_timeout:
      description: As the option C(member_timeout).
      type: int
    enable_member_retry:
      description: As the option C(enable_member_retry).
      type: bool
    transparent_client_ip_enable:
      description: As the option C(transparent_client_ip_enable).
      type: bool
    enhance_l7policy_enable:
      description: As the option C(enhance_l7policy_enable).
      type: bool
    ipgroup:
      description: As the option C(ipgroup).
      type: dict
    quic_config:
      description: As the option C(quic_config).
      type: dict
    gzip_enable:
      description: As the option C(gzip_enable).
      type: bool
    proxy_protocol_enable:
      description: As the option C(proxy_protocol_enable).
      type: bool
    ssl_early_data_enable:
      description: As the option C(ssl_early_data_enable).
      type: bool
    nat64_enable:
      description: As the option C(nat64_enable).
      type: bool
    cps:
      description: As the option C(cps).
      type: int
    connection:
      description: As the option C(connection).
      type: int
    tags:
      description: As the option C(tags).
      type: list
    protection_status:
      description: As the option C(protection_status).
      type: str
    protection_reason:
      description: As the option C(protection_reason).
      type: str
    loadbalancers:
      description: Its load balancers, each as C(id).
      type: list
    provisioning_status:
      description: C(ACTIVE), C(ERROR) or C(PENDING_*).
      type: str
    project_id:
      description: Its project.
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

from ..module_utils._frontends.queries import LISTENERS
from ..module_utils._run.jobs import reading
from ..module_utils._run.module_process import run_module

MODULE = reading(LISTENERS)


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
