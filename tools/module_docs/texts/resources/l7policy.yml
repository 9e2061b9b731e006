---
options:
  id: Id of an existing policy, instead of finding it by name.
  loadbalancer: Name or id of the listener's load balancer, if the listener's name is not unique in the project.
  name:
    - Name of the policy, matched exactly within its listener. Beside an id, a different name renames it.
    - Without a name and an id, the nameless policy with the same rules is meant.
  listener: Name or id of the HTTP or HTTPS listener.
  action: What happens to a matching request. V(REDIRECT_TO_URL) and V(FIXED_RESPONSE) need advanced forwarding. Another
    action takes a new policy, which O(replace) makes.
  priority: The smallest matching number wins. Unique in the listener; V(0) is for V(REDIRECT_TO_LISTENER) only.
  redirect_pool: Name or id of the pool that gets the request. It must not be a listener's default pool.
  redirect_listener: Name or id of the HTTPS listener that all requests of an HTTP listener are redirected to. Such a
    policy has no rules.
  redirect_pools_config:
    description: Pools that share the requests by weight. It wins over a single pool.
    suboptions:
      pool: Name or id of the pool.
      weight: Its share; V(0) means no new requests. If omitted it stays, or is 1 for a new pool.
  redirect_pools_sticky_session_config:
    description: Keeps a client on one of the weighted pools. V({}) switches it off.
    suboptions:
      enable: Whether it is on.
      timeout: Minutes.
  redirect_pools_extend_config:
    description: What happens on the way to the pool. V({}) switches all of it off.
    suboptions:
      rewrite_url_enable: Whether the URL is rewritten.
      rewrite_url_config:
        description: The new URL. C($1) to C($9) insert groups of the path rule's regular expression.
        suboptions:
          host: &host The new host, or C(${host}) to keep it.
          path: &path The new path, or C(${path}) to keep it.
          query: &query The new query, or C(${query}) to keep it. C(${query}&a=b) appends.
      insert_headers_config: &insert_headers_config
        description: Headers to set. V({}) clears them.
        suboptions:
          configs:
            description: The headers, as a whole list.
            suboptions:
              key: &key The header's name. Reserved headers such as C(Host) and C(X-Forwarded-For) are refused.
              value_type: Whether the value is text, the name of another header, or a fact of the connection.
              value: With V(SYSTEM_DEFINED), one of V(CLIENT-IP), V(CLIENT-PORT), V(ELB-PROTOCOL), V(ELB-ID),
                V(ELB-PORT), V(ELB-EIP) and V(ELB-VIP); on HTTPS and QUIC also such as V(TLS-SNI) and
                V(CLIENTCERT-SUBJECTDN). An unknown one is sent with a warning.
      remove_headers_config: &remove_headers_config
        description: Headers to remove. V({}) clears them.
        suboptions:
          configs:
            description: The headers, as a whole list.
            suboptions:
              key: *key
      traffic_limit_config: &traffic_limit_config
        description: A rate limit. V({}) lifts it.
        suboptions:
          qps: Requests a second; V(0) means no limit.
          per_source_ip_qps: Requests a second from one address, below the overall limit; V(0) means no limit.
          burst: Requests that may wait. Further ones get 503.
      cors_config:
        description: Cross-origin headers. V({}) switches them off.
        suboptions:
          allow_origin: Just V(*), or origins such as V(https://*.example.com).
          allow_methods: The allowed methods.
          allow_headers: The allowed request headers.
          expose_headers: The response headers that scripts may read.
          allow_credentials: Whether requests may carry credentials.
          max_age:
            - Seconds for which a browser may cache the preflight.
            - V("") clears it.
      traffic_mirror_config:
        description: Copies requests to other pools. V({}) switches it off.
        suboptions:
          target_ids: Names or ids of those pools.
          mirror_request_body_enable: Whether the body is copied too; V(true) if never set.
  redirect_url_config:
    description: Where V(REDIRECT_TO_URL) sends the client. It must change the protocol, host, port, path or query; what
      is never set is kept from the request.
    suboptions:
      status_code: The status of the redirect.
      protocol: The new protocol.
      host: *host
      port: The new port, or C(${port}) to keep it.
      path: *path
      query: *query
      insert_headers_config: *insert_headers_config
      remove_headers_config: *remove_headers_config
  fixed_response_config:
    description: The answer of V(FIXED_RESPONSE).
    suboptions:
      status_code: From 200 to 299, or from 400 to 599.
      content_type: The type of the body; V(text/plain) if never set.
      message_body: The body.
      insert_headers_config: *insert_headers_config
      remove_headers_config: *remove_headers_config
      traffic_limit_config: *traffic_limit_config
  rules:
    description:
      - What a request must match, all of it. The list is a whole and its order does not matter; V([]) removes all
        rules.
      - At most 10 conditions in all. Two policies of a listener cannot have the same rules.
    resource: rule
  position: Reserved by the API; never sent.
  replace:
    - Delete and create again a policy whose action changes or that is in C(ERROR). What the task omits is carried over.
    - If the new policy is refused, the old one is put back. Either way the id changes, and for a moment no such policy
      exists.
returns:
  listener_id: The id of its listener.
  priority: Its priority. It means nothing without advanced forwarding, and is null in check mode if the server will
    choose it.
  redirect_pool_id: The id of that pool.
  redirect_listener_id: The id of that listener.
  redirect_pools_config: All its pools, even a single one, each with C(pool), C(pool_id) and C(weight).
  rules: Its rules in full, each with C(id), C(type), C(compare_type), C(conditions), the first condition's C(key) and
    C(value), and C(provisioning_status).
adds:
  listener: The name of its listener.
  redirect_pool: The name of its pool, if it has exactly one.
  redirect_listener: The name of the listener that it redirects to.
