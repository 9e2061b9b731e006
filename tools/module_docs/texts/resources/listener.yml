---
options:
  id: Id of an existing listener, instead of finding it by name.
  name:
    - Name of the listener, matched exactly within O(loadbalancer). With O(id), a different name renames it.
    - Without a name and an id, the listener is found by its protocol and port.
  loadbalancer: Name or id of the load balancer.
  protocol: What clients speak. V(HTTPS) and V(TERMINATED_HTTPS) mean the same. V(QUIC), V(TLS) and V(IP) need API
    version v3 on Huawei Cloud.
  protocol_port: The port. Leave it out with O(port_ranges) or protocol V(IP).
  port_ranges:
    description: Port ranges that do not overlap, instead of one port.
    suboptions:
      start_port: The first port.
      end_port: The last port.
  default_pool: Name or id of the pool for requests that no policy matches. V("") detaches it.
  default_tls_container_ref: Name or id of the server certificate, which protocols with TLS need.
  client_ca_tls_container_ref: Name or id of a CA certificate, for mutual TLS. V("") clears it.
  sni_container_refs: Names or ids of further server certificates, each with a domain. V([]) clears them.
  sni_match_algo: How a wildcard certificate is matched.
  tls_ciphers_policy: The TLS versions and ciphers. The default differs between clouds.
  security_policy_id: Name or id of a custom TLS policy, which overrides O(tls_ciphers_policy). V("") clears it.
    Dedicated load balancers only.
  http2_enable: Offer HTTP/2 on HTTPS.
  insert_headers:
    - Headers to add, by the API's keys in any letter case, such as C(X-Forwarded-ELB-IP), C(X-Forwarded-Host),
      C(X-Forwarded-Port), C(X-Forwarded-Proto) or C(X-Real-IP), each true or false.
    - Keys that are not given stay. V({}) restores the defaults.
  keepalive_timeout: Seconds for which an idle connection is kept.
  client_timeout: Seconds to wait for a request.
  member_timeout: Seconds to wait for a member's answer.
  enable_member_retry: Try another member when one fails.
  transparent_client_ip_enable: Let members see the client's address. Only shared TCP and UDP listeners can do without.
  enhance_l7policy_enable: Advanced forwarding. Dedicated load balancers only.
  ipgroup:
    description: Access control by the groups of M(elbkit.cloud.elb_ipgroup). V({}) switches it off and keeps them.
    suboptions:
      ipgroup:
        - The name or id of a group, or on Huawei Cloud a list of them.
        - V([]) detaches them. Huawei Cloud is not known to do that; where it does not, they are switched off.
      enable_ipgroup: Whether it is on. If omitted, a listener that is switched off stays open to all.
      type: V(white) admits only the group, V(black) all others.
  quic_config:
    description: Upgrades HTTPS clients to QUIC. V({}) clears it.
    suboptions:
      quic_listener: Name or id of the QUIC listener.
      enable_quic_upgrade: Whether it is on.
  gzip_enable: Compress answers.
  proxy_protocol_enable: Send the PROXY protocol header to members.
  ssl_early_data_enable: Accept early data in TLS 1.3.
  nat64_enable: Translate between IPv6 and IPv4.
  cps: New connections a second; V(0) means no limit.
  connection: Open connections; V(0) means no limit.
  connection_limit: Reserved by the API; never sent.
returns:
  ipgroup: Its access control, or null. C(ipgroup_id) has the ids of the groups, with commas between them.
  default_pool_id: The id of its default pool, or null.
  default_tls_container_ref: The id of its server certificate.
  client_ca_tls_container_ref: The id of its CA certificate.
  sni_container_refs: The ids of its SNI certificates.
