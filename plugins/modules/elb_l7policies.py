#!/usr/bin/python
# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: elb_l7policies
short_description: Manage a listener's ordered table of forwarding policies
version_added: 1.0.0
author: The elbkit.cloud maintainers (@elbkit)
description:
  - Order gives priority. Ids survive a reorder, and an insert takes a free number where there is
    one.
  - While policies are added, removed or reordered, each request meets its old or its new policy,
    never a third.
  - Without advanced forwarding the cloud orders policies itself, by host and path.
  - With O(state=absent), the listed policies are deleted, or with O(purge=true) all.
extends_documentation_fragment:
  - elbkit.cloud.connection
  - elbkit.cloud.writing
options:
  loadbalancer:
    description: Name or id of the listener's load balancer, if the listener's name is not unique
      in the project.
    type: str
    aliases:
      - loadbalancer_id
  listener:
    description: Name or id of the HTTP or HTTPS listener.
    type: str
    required: true
    aliases:
      - listener_id
  policies:
    description: The table, first match first; at most 2000 policies. Each takes the options of
      M(elbkit.cloud.elb_l7policy).
    type: list
    elements: dict
    suboptions:
      id:
        description: Id of an existing policy, instead of finding it by name.
        type: str
      name:
        description:
          - Name of the policy, matched exactly within its listener. Beside an id, a different name
            renames it.
          - Without a name and an id, the nameless policy with the same rules is meant. Deleting one takes
            its id.
          - At most 255 characters.
        type: str
      description:
        description:
          - Free text. V("") clears it.
          - At most 255 characters.
        type: str
      action:
        description:
          - What happens to a matching request. V(REDIRECT_TO_URL) and V(FIXED_RESPONSE) need advanced
            forwarding. It can only be changed through O(replace).
          - One of V(REDIRECT_TO_POOL), V(REDIRECT_TO_LISTENER), V(REDIRECT_TO_URL) or V(FIXED_RESPONSE).
            Required at creation.
        type: str
      priority:
        description:
          - Fixes this policy's number. Fixed numbers must rise down the list. Usually left out.
          - From 0 to 10000. Needs advanced forwarding.
        type: int
      redirect_pool:
        description: Name or id of the pool that gets the request. It must not be a listener's default
          pool.
        type: str
        aliases:
          - redirect_pool_id
      redirect_listener:
        description: Name or id of the HTTPS listener that all requests of an HTTP listener are redirected
          to. Such a policy has no rules.
        type: str
        aliases:
          - redirect_listener_id
      redirect_pools_config:
        description:
          - Pools that share the requests by weight. It wins over a single pool.
          - At most 5. Needs advanced forwarding.
        type: list
        elements: dict
        suboptions:
          pool:
            description:
              - Name or id of the pool.
              - Required.
            type: str
            aliases:
              - pool_id
          weight:
            description:
              - Its share; V(0) means no new requests. If omitted it stays, or is 1 for a new pool.
              - From 0 to 100.
            type: int
      redirect_pools_sticky_session_config:
        description:
          - Keeps a client on one of the weighted pools. V({}) switches it off. Huawei Cloud only.
          - Needs advanced forwarding.
        type: dict
        suboptions:
          enable:
            description: Whether it is on.
            type: bool
          timeout:
            description:
              - Minutes.
              - From 1 to 1440.
            type: int
      redirect_pools_extend_config:
        description:
          - What happens on the way to the pool. V({}) switches all of it off. Huawei Cloud only.
          - Needs advanced forwarding.
        type: dict
        suboptions:
          rewrite_url_enable:
            description: Whether the URL is rewritten.
            type: bool
          rewrite_url_config:
            description: The new URL. C($1) to C($9) insert groups of the path rule's regular expression.
            type: dict
            suboptions:
              host:
                description:
                  - The new host, or C(${host}) to keep it.
                  - At most 128 characters.
                type: str
              path:
                description:
                  - The new path, or C(${path}) to keep it.
                  - At most 128 characters.
                type: str
              query:
                description:
                  - The new query, or C(${query}) to keep it. C(${query}&a=b) appends.
                  - At most 128 characters.
                type: str
          insert_headers_config: &insert_headers_config
            description: Headers to set. V({}) clears them. Huawei Cloud only.
            type: dict
            suboptions:
              configs:
                description: The headers, as a whole list.
                type: list
                elements: dict
                suboptions:
                  key:
                    description:
                      - The header's name. Reserved headers such as C(Host) and C(X-Forwarded-For)
                        are refused.
                      - Required.
                    type: str
                  value_type:
                    description:
                      - Whether the value is text, the name of another header, or a fact of the connection.
                      - One of V(USER_DEFINED), V(REFERENCE_HEADER) or V(SYSTEM_DEFINED). Required.
                    type: str
                  value:
                    description:
                      - With V(SYSTEM_DEFINED), one of V(CLIENT-IP), V(CLIENT-PORT), V(ELB-PROTOCOL),
                        V(ELB-ID), V(ELB-PORT), V(ELB-EIP) and V(ELB-VIP); on HTTPS and QUIC also such as
                        V(TLS-SNI) and V(CLIENTCERT-SUBJECTDN). An unknown one is sent with a warning.
                      - At most 128 characters. Required.
                    type: str
          remove_headers_config: &remove_headers_config
            description: Headers to remove. V({}) clears them. Huawei Cloud only.
            type: dict
            suboptions:
              configs:
                description: The headers, as a whole list.
                type: list
                elements: dict
                suboptions:
                  key:
                    description:
                      - The header's name. Reserved headers such as C(Host) and C(X-Forwarded-For)
                        are refused.
                      - Required.
                    type: str
          traffic_limit_config: &traffic_limit_config
            description: A rate limit. V({}) lifts it. Huawei Cloud only.
            type: dict
            suboptions:
              qps:
                description:
                  - Requests a second; V(0) means no limit.
                  - From 0 to 100000.
                type: int
              per_source_ip_qps:
                description:
                  - Requests a second from one address, below the overall limit; V(0) means no limit.
                  - From 0 to 100000.
                type: int
              burst:
                description:
                  - Requests that may wait. Further ones get 503.
                  - From 0 to 100000.
                type: int
          cors_config:
            description: Cross-origin headers. V({}) switches them off.
            type: dict
            suboptions:
              allow_origin:
                description:
                  - Just V(*), or origins such as V(https://*.example.com).
                  - Required, unless it is set already.
                type: list
                elements: str
              allow_methods:
                description: The allowed methods.
                type: list
                elements: str
              allow_headers:
                description: The allowed request headers.
                type: list
                elements: str
              expose_headers:
                description: The response headers that scripts may read.
                type: list
                elements: str
              allow_credentials:
                description: Whether requests may carry credentials.
                type: bool
              max_age:
                description:
                  - Seconds for which a browser may cache the preflight.
                  - From -1 to 172800. V("") clears it.
                type: raw
          traffic_mirror_config:
            description: Copies requests to other pools. V({}) switches it off.
            type: dict
            suboptions:
              target_ids:
                description:
                  - Names or ids of those pools.
                  - Required, unless it is set already.
                type: list
                elements: str
              mirror_request_body_enable:
                description: Whether the body is copied too; V(true) if never set.
                type: bool
      redirect_url_config:
        description:
          - Where V(REDIRECT_TO_URL) sends the client. It must change the protocol, host, port, path or
            query; what is never set is kept from the request.
          - Needs advanced forwarding.
        type: dict
        suboptions:
          status_code:
            description:
              - The status of the redirect.
              - One of V(301), V(302), V(303), V(307) or V(308). Required, unless it is set already.
            type: str
          protocol:
            description:
              - The new protocol.
              - One of V(HTTP), V(HTTPS) or V(${protocol}).
            type: str
          host:
            description:
              - The new host, or C(${host}) to keep it.
              - At most 128 characters.
            type: str
          port:
            description: The new port, or C(${port}) to keep it.
            type: str
          path:
            description:
              - The new path, or C(${path}) to keep it.
              - At most 128 characters.
            type: str
          query:
            description:
              - The new query, or C(${query}) to keep it. C(${query}&a=b) appends.
              - At most 128 characters.
            type: str
          insert_headers_config: *insert_headers_config
          remove_headers_config: *remove_headers_config
      fixed_response_config:
        description:
          - The answer of V(FIXED_RESPONSE).
          - Needs advanced forwarding.
        type: dict
        suboptions:
          status_code:
            description:
              - From 200 to 299, or from 400 to 599.
              - Required, unless it is set already.
            type: str
          content_type:
            description:
              - The type of the body; V(text/plain) if never set.
              - One of V(text/plain), V(text/css), V(text/html), V(application/javascript) or V(application/json).
            type: str
          message_body:
            description:
              - The body.
              - At most 1024 characters.
            type: str
          insert_headers_config: *insert_headers_config
          remove_headers_config: *remove_headers_config
          traffic_limit_config: *traffic_limit_config
      rules:
        description:
          - What a request must match, all of it. The list is a whole and its order does not matter;
            V([]) removes all rules.
          - At most 10 conditions in all. Two policies of a listener cannot have the same rules.
        type: list
        elements: dict
        suboptions:
          type:
            description:
              - What is matched. All but V(HOST_NAME) and V(PATH) need advanced forwarding, as do
                a wildcard host and several conditions.
              - One of V(HOST_NAME), V(PATH), V(METHOD), V(SOURCE_IP), V(HEADER), V(QUERY_STRING)
                or V(COOKIE). Required.
            type: str
          compare_type:
            description:
              - Only a path takes another than V(EQUAL_TO). If omitted it stays, or is V(EQUAL_TO)
                for a new rule.
              - One of V(EQUAL_TO), V(STARTS_WITH) or V(REGEX).
            type: str
          key:
            description:
              - The name of the header, query parameter or cookie.
              - At most 128 characters.
            type: str
          value:
            description:
              - The one value to match, such as a host, a path, a method or a CIDR block.
              - At most 128 characters.
            type: str
          conditions:
            description:
              - Instead of one value, alternatives with the same key.
              - At most 10.
            type: list
            elements: dict
            suboptions:
              key:
                description:
                  - The name of the header, query parameter or cookie.
                  - At most 128 characters.
                type: str
              value:
                description:
                  - A value to match.
                  - At most 128 characters. Required.
                type: str
          invert:
            description: Reserved by the API; never sent.
            type: bool
          admin_state_up:
            description: Reserved by the API. Taken so that its example requests work; never sent.
            type: bool
      position:
        description: Reserved by the API; never sent.
        type: int
      admin_state_up:
        description: Reserved by the API. Taken so that its example requests work; never sent.
        type: bool
      state:
        description: V(absent) deletes this policy. V(ignored) leaves it as it is, also with O(purge=true).
        type: str
      replace:
        description: Overrides O(replace) for this policy.
        type: bool
  purge:
    description: Delete the policies that are not listed. Otherwise they keep their priority.
    type: bool
    default: false
  replace:
    description:
      - Delete and create again a policy whose action changes or that is in C(ERROR). What the task
        omits is carried over.
      - If the new policy is refused, the old one is put back. Either way the id changes, and for
        a moment no such policy exists.
    type: bool
    default: false
  expect:
    description: Requests and where they must go. They are judged on the planned table, and a miss
      fails before any write, in check mode too.
    type: list
    elements: dict
    suboptions:
      request:
        description: The keys C(host), C(path), C(method), C(headers), C(query) and C(source_ip),
          all optional.
        type: dict
        required: true
      policy:
        description: Name or id of the policy that must win.
        type: str
      pool:
        description: Name or id of a pool that must get traffic, through a policy or as the default
          pool.
        type: str
      default_pool:
        description: V(true) if no policy may match.
        type: bool
"""

EXAMPLES = r"""
- name: Set the whole table, and prove it before it is applied
  elbkit.cloud.elb_l7policies:
    loadbalancer: shop
    listener: https
    purge: true
    policies:
      - name: admin
        action: FIXED_RESPONSE
        fixed_response_config: {status_code: 403}
        rules: [{type: PATH, compare_type: STARTS_WITH, value: /api/admin}]
      - name: api
        action: REDIRECT_TO_POOL
        redirect_pool: blue
        rules: [{type: PATH, compare_type: STARTS_WITH, value: /api}]
    expect:
      - {request: {path: /api/admin/users}, policy: admin}
      - {request: {path: /api/orders}, pool: blue}
      - {request: {path: /}, default_pool: true}
"""

RETURN = r"""
l7policies:
  description: All the listener's policies, in the order of evaluation.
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
    listener_id:
      description: The id of its listener.
      type: str
    action:
      description: As the option C(action).
      type: str
    priority:
      description: Its priority. It means nothing without advanced forwarding, and is null in check
        mode if the server will choose it.
      type: int
    redirect_pool_id:
      description: The id of that pool.
      type: str
    redirect_listener_id:
      description: The id of that listener.
      type: str
    redirect_pools_config:
      description: All its pools, even a single one, each with C(pool), C(pool_id) and C(weight).
      type: list
    redirect_pools_sticky_session_config:
      description: As the option C(redirect_pools_sticky_session_config).
      type: dict
    redirect_pools_extend_config:
      description: As the option C(redirect_pools_extend_config).
      type: dict
    redirect_url_config:
      description: As the option C(redirect_url_config).
      type: dict
    fixed_response_config:
      description: As the option C(fixed_response_config).
      type: dict
    rules:
      description: Its rules in full, each with C(id), C(type), C(compare_type), C(conditions), the
        first condition's C(key) and C(value), and C(provisioning_status).
      type: list
    provisioning_status:
      description: C(ACTIVE), C(ERROR) or C(PENDING_*).
      type: str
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
    listener:
      description: The name of its listener.
      type: str
    redirect_pool:
      description: The name of its pool, if it has exactly one.
      type: str
    redirect_listener:
      description: The name of the listener that it redirects to.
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

from ..module_utils._policies.table_task import TableTask
from ..module_utils._run.jobs import writing
from ..module_utils._run.module_process import run_module

MODULE = writing(TableTask)


def main() -> None:
    run_module(MODULE)


if __name__ == "__main__":
    main()
