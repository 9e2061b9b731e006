#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: elb_listener
short_description: Manage a listener
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Creates, updates or deletes a listener. Given only a name, it adopts the one that exists.
extends_documentation_fragment:
  - elbkit.cloud.connection
  - elbkit.cloud.writing
options:
  id:
    description: Id of an existing listener, instead of finding it by name.
    type: str
  name:
    description:
      - Name of the listener, matched exactly within O(loadbalancer). With O(id), a different name
        renames it.
      - Without a name and an id, the listener is found by its protocol and port.
      - At most 255 characters.
    type: str
  description:
    description:
      - Free text. V("") clears it.
      - At most 255 characters.
    type: str
  loadbalancer:
    description:
      - Name or id of the load balancer.
      - Required at creation.
    type: str
    aliases:
      - loadbalancer_id
  protocol:
    description:
      - What clients speak. V(HTTPS) and V(TERMINATED_HTTPS) mean the same. V(QUIC), V(TLS) and V(IP)
        need API version v3 on Huawei Cloud.
      - One of V(TCP), V(UDP), V(HTTP), V(HTTPS), V(TERMINATED_HTTPS), V(QUIC), V(TLS) or V(IP). Required
        at creation. Cannot be changed later.
    type: str
  protocol_port:
    description:
      - The port. Leave it out with O(port_ranges) or protocol V(IP).
      - From 0 to 65535. Required at creation. Cannot be changed later.
    type: int
  port_ranges:
    description:
      - Port ranges that do not overlap, instead of one port. Huawei Cloud only.
      - At most 10. Cannot be changed later. For protocol V(TCP), V(UDP) or V(TLS). Needs API version
        v3.
    type: list
    elements: dict
    suboptions:
      start_port:
        description:
          - The first port.
          - From 1 to 65535. Required.
        type: int
      end_port:
        description:
          - The last port.
          - From 1 to 65535. Required.
        type: int
  default_pool:
    description: Name or id of the pool for requests that no policy matches. V("") detaches it.
    type: str
    aliases:
      - default_pool_id
  default_tls_container_ref:
    description:
      - Name or id of the server certificate, which protocols with TLS need.
      - For protocol V(HTTPS), V(TERMINATED_HTTPS), V(TLS) or V(QUIC).
    type: str
  client_ca_tls_container_ref:
    description:
      - Name or id of a CA certificate, for mutual TLS. V("") clears it.
      - For protocol V(HTTPS), V(TERMINATED_HTTPS), V(TLS) or V(QUIC).
    type: str
  sni_container_refs:
    description:
      - Names or ids of further server certificates, each with a domain. V([]) clears them.
      - For protocol V(HTTPS), V(TERMINATED_HTTPS), V(TLS) or V(QUIC).
    type: list
    elements: str
  sni_match_algo:
    description:
      - How a wildcard certificate is matched.
      - One of V(wildcard) or V(longest_suffix). Needs API version v3.
    type: str
  tls_ciphers_policy:
    description:
      - The TLS versions and ciphers. The default differs between clouds. A name that is not listed here is
        sent with a warning.
      - One of V(tls-1-0-inherit), V(tls-1-0), V(tls-1-1), V(tls-1-2), V(tls-1-2-strict), V(tls-1-2-fs),
        V(tls-1-0-with-1-3), V(tls-1-2-fs-with-1-3), V(hybrid-policy-1-0) or V(tls-1-2-strict-no-cbc).
    type: str
  security_policy_id:
    description:
      - Id of a custom TLS policy, which overrides O(tls_ciphers_policy). V("") clears it.
      - Needs API version v3.
    type: str
  http2_enable:
    description: Offer HTTP/2 on HTTPS.
    type: bool
  insert_headers:
    description:
      - Headers to add, by the API's keys in any letter case, such as C(X-Forwarded-ELB-IP), C(X-Forwarded-Host),
        C(X-Forwarded-Port), C(X-Forwarded-Proto) or C(X-Real-IP), each true or false.
      - Keys that are not given stay. V({}) restores the defaults.
      - Needs API version v3 or v2.
    type: dict
  keepalive_timeout:
    description:
      - Seconds for which an idle connection is kept.
      - From 0 to 4000. Needs API version v3.
    type: int
  client_timeout:
    description:
      - Seconds to wait for a request.
      - From 1 to 300. For protocol V(HTTP), V(HTTPS), V(TERMINATED_HTTPS) or V(QUIC). Needs API version
        v3.
    type: int
  member_timeout:
    description:
      - Seconds to wait for a member's answer.
      - From 1 to 300. For protocol V(HTTP), V(HTTPS), V(TERMINATED_HTTPS) or V(QUIC). Needs API version
        v3.
    type: int
  enable_member_retry:
    description:
      - Try another member when one fails.
      - For protocol V(HTTP), V(HTTPS), V(TERMINATED_HTTPS) or V(QUIC). Needs API version v3.
    type: bool
  transparent_client_ip_enable:
    description:
      - Let members see the client's address. Only shared TCP and UDP listeners can do without.
      - Needs API version v3.
    type: bool
  enhance_l7policy_enable:
    description:
      - Advanced forwarding. Dedicated load balancers only.
      - Cannot be turned off again. For protocol V(HTTP), V(HTTPS), V(TERMINATED_HTTPS) or V(QUIC).
        Needs API version v3.
    type: bool
  ipgroup:
    description:
      - Access control by an IP address group. V({}) switches it off.
      - Needs API version v3.
    type: dict
    suboptions:
      ipgroup_id:
        description:
          - Id of the group. Huawei Cloud takes several, with commas between them.
          - Required, unless it is set already.
        type: str
      enable_ipgroup:
        description:
          - Whether it is on.
          - V(true) at creation, if omitted.
        type: bool
      type:
        description:
          - V(white) admits only the group, V(black) all others.
          - One of V(white) or V(black).
        type: str
  quic_config:
    description:
      - Upgrades HTTPS clients to QUIC. V({}) clears it. Huawei Cloud only.
      - Needs API version v3.
    type: dict
    suboptions:
      quic_listener:
        description:
          - Name or id of the QUIC listener.
          - Required, unless it is set already.
        type: str
        aliases:
          - quic_listener_id
      enable_quic_upgrade:
        description: Whether it is on.
        type: bool
  gzip_enable:
    description:
      - Compress answers. Huawei Cloud only.
      - For protocol V(HTTP), V(HTTPS), V(TERMINATED_HTTPS) or V(QUIC). Needs API version v3.
    type: bool
  proxy_protocol_enable:
    description:
      - Send the PROXY protocol header to members. Huawei Cloud only.
      - Needs API version v3.
    type: bool
  ssl_early_data_enable:
    description:
      - Accept early data in TLS 1.3. Huawei Cloud only.
      - For protocol V(HTTPS), V(TERMINATED_HTTPS), V(TLS) or V(QUIC). Needs API version v3.
    type: bool
  nat64_enable:
    description:
      - Translate between IPv6 and IPv4. Huawei Cloud only.
      - Needs API version v3.
    type: bool
  cps:
    description:
      - New connections a second; V(0) means no limit. Huawei Cloud only.
      - From 0 to 1000000. Needs API version v3.
    type: int
  connection:
    description:
      - Open connections; V(0) means no limit. Huawei Cloud only.
      - From 0 to 1000000. Needs API version v3.
    type: int
  tags:
    description:
      - Tags.
      - Cannot be changed later. Needs API version v3.
    type: list
    elements: dict
    suboptions:
      key:
        description:
          - The tag's key.
          - Required.
        type: str
      value:
        description: The tag's value.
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
  connection_limit:
    description: Reserved by the API; never sent.
    type: int
  admin_state_up:
    description: Reserved by the API. Taken so that its example requests work; never sent.
    type: bool
  cascade:
    description: With O(state=absent), delete the listener's policies and detach its default pool.
      The pool stays.
    type: bool
    default: false
"""

EXAMPLES = r"""
- name: Serve HTTPS with advanced forwarding
  elbkit.cloud.elb_listener:
    name: partners
    loadbalancer: shop
    protocol: HTTPS
    protocol_port: 8443
    default_tls_container_ref: shop
    default_pool: green
    enhance_l7policy_enable: true
    insert_headers: {X-Forwarded-Port: true}

- name: Delete it with its policies
  elbkit.cloud.elb_listener:
    name: partners
    loadbalancer: shop
    state: absent
    cascade: true
"""

RETURN = r"""
listener:
  description: The listener after the task, in the same shape on all API versions. Null with O(state=absent).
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

from ..module_utils._frontends.listener_task import ListenerTask
from ..module_utils._run.jobs import writing
from ..module_utils._run.module_process import run_module

MODULE = writing(ListenerTask)


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
