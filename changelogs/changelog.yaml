---
ancestor: null
releases:
  1.0.0:
    changes:
      release_summary: The first release.
    release_date: '2026-12-18'
  1.1.0:
    changes:
      release_summary: Tasks keep to the account, project and object that you named, a whole play dry-runs exactly,
        a spec takes few requests, releases stay safe when they fail, an apply can be approved and taken back, and the
        rest of the load balancer is managed by name.
      minor_changes:
        - >-
          New modules `elb_ipgroup` and `elb_security_policy`, each with a query, and `elb_capacity_info`. A spec
          takes `ipgroups` and `security_policies`, and listeners refer to both by name. A spec that would exceed a
          quota is refused before its first write.
        - >-
          Load balancers take `public_ip` and `access_log`. Tags change in place, also as a mapping and with
          `purge_tags`, and so do zones on Huawei Cloud.
        - >-
          VPCs, subnets, flavors and servers go by name, as `vpc`, `subnet`, `l4_flavor`, `l7_flavor` and `server`,
          and either id of a subnet works. The new connection option `ecs_endpoint` serves the names of servers.
        - >-
          `elb_service_info` takes `portable`, and the playbook `export` takes `elb_export_portable`. Exports now hold
          groups, TLS policies, tags, the public IP and the access log. One that has any of them, or is exact or
          portable, has `format_version` 2, which 1.0.0 does not read.
        - >-
          Results and diffs of certificates show subject, names and expiry. A near expiry and a chain in the wrong
          order are warnings.
        - >-
          `elb_service` returns `plan`, `summary` and `undo`, and takes `approved_plan`. The playbook `drift`
          publishes `elb_plan` and `elb_drift_status`; `apply` takes `elb_plan` and `elb_require_plan`, and
          publishes `elb_undo_spec` for the new playbook `undo`.
        - >-
          The playbook `awx_setup` and the role `elb_awx` set up AWX with an approval workflow. The credential type
          has fields for a token, an agency, the other endpoints, a CA and the API version.
        - >-
          The filter `elb_diagram` draws a spec as a Mermaid flowchart.
        - >-
          Members and a spec's load balancer take `state` `absent`; policies and a spec's entries take `ignored`. An
          empty `max_age` or `X-Forwarded-For-Processing-Mode` clears it.
        - New connection options `agency_name`, `agency_domain_name`, `agency_domain_id` and `domain_id`. `cloud`
          also takes a mapping, and `clouds.yaml` may be encrypted with Ansible Vault.
        - The inventory takes `hostnames`, and renders templates in its connection options. Tag a secret that holds
          `{{` as `!unsafe`.
        - Values on which the vendors' sources disagree are sent with a warning instead of being refused.
        - The tasks of a run share one login. Specs, exports, pool queries and the inventory read in bulk and on up
          to four connections; without the right to list members or monitors across pools, they read pool by pool.
        - A spec runs in the order that its entries need, and its `expect` judges the state at the end.
        - Diffs show a value that the cloud chooses, such as a load balancer's address, only when the task changes
          it.
        - >-
          New modules `elb_rolling` and `elb_canary` do the roles' work, so the undocumented variables that the
          roles register have changed. `elb_canary_steps: 0` aborts a release. In a play of several hosts the
          controller now calls the API for a canary, unless `elb_canary_api_host` names another, and the strategy
          must be `linear`.
        - >-
          Long waits print what they wait for, the last status and the time left. A lock that cannot be had is a
          warning.
      security_fixes:
        - Text that starts with `#jinja2:` was evaluated on the controller when an exported vars file was applied.
          Export again if a file written by 1.0.0 holds such text.
      bugfixes:
        - >-
          `publicip` on an existing load balancer that has no public IP fails; it was ok and bound nothing. Use
          `public_ip`.
        - >-
          A certificate is refused if its key is encrypted or another certificate's, or if it has expired and would
          replace a valid one.
        - >-
          An `ipgroup` that is given with `enable_ipgroup` false is stored; it was ok and stored nothing. Deleting a
          load balancer stops its access log.
        - Other tools' settings that choose a target, such as `OS_TENANT_NAME`, `OS_AUTH_URL`, `HW_ASSUME_ROLE_*`,
          `HW_ENTERPRISE_PROJECT_ID` and an entry's `regions`, are now honoured or refused by name. If your environment
          has any, run once with `--check -v` and read the `Target:` line.
        - '`enterprise_project_id` now limits every task, also as `0`. It is refused on API version v2.0 and on
          Open Telekom Cloud, where it was ignored.'
        - A new member given by address gets the subnet that holds it, which takes the right to read VPC subnets.
          Set `subnet_cidr_id` to `""` for an IP member, also in exports of 1.0.0. Members that 1.0.0 made inside
          the VPC of a load balancer with `ip_target_enable` stay IP members and may get no traffic; remove them
          and add them again.
        - A removal never goes by content. A spec entry whose `id` is gone deletes nothing, and deleting a nameless
          policy takes its `id`. `elb_member` with `loadbalancer` takes only a pool of that load balancer.
        - A list or mapping given for a text option is refused; it was stored in Python's spelling.
        - With `--check`, tasks, queries and roles see what earlier tasks would have changed, so a dry run fails or
          passes as the real run does. Set the variable `elb_remember` to false where one should see the cloud as
          it is.
        - >-
          `elb_canary` checks a share that it finds before it raises it or succeeds, so a rerun of a finished
          release pauses and checks once more. It acts once for all hosts, hands the share back after any failure
          that Ansible survives, and works with a pool that no policy uses yet. It and `elb_canary_plan` refuse a
          step that the weights cannot express.
        - >-
          `elb_rolling` restores a host only when it has stayed `ONLINE` for its monitor's window, 19 s by default,
          and else drains it again; `elb_rolling_stable_seconds` shortens that. A drain that leaves a pool short is
          taken back. DNS names, `ansible_become`, `--tags` with `include_role`, and `elb_rolling_pools` of which
          only some have the host now work.
        - >-
          `members` lists and specs leave a drained member drained, and exports and the inventory leave out its
          note. Export again if a file written by 1.0.0 holds `[drained from weight`.
        - >-
          `wait_for: online` is refused for a pool that no listener or policy uses, which the cloud does not probe.
          Move the task behind the one that attaches the pool. It also fails at once for a member that is `OFFLINE`
          only by its weight of 0.
        - >-
          An `exact` export now states every field that can be updated, and leaves a policy in `ERROR` alone. Export
          again to have that. No export flattens weighted pools on a listener without advanced forwarding.
        - >-
          A spec entry that has only an `id` that is gone is refused; it could adopt any nameless pool. Clearing the
          `domain` of a certificate in use is refused before the first write.
        - >-
          The playbook `drift` fails if the spec's load balancer is gone, and `export` backs up a file that it
          overwrites. On AWX, a Limit without `localhost` fails instead of running nothing.
        - >-
          Copy `awx/project/` into your AWX project again: its playbooks now read the project's `group_vars` and
          files.
    modules:
      - {name: elb_canary, description: Take one step of a canary release, namespace: ''}
      - {name: elb_capacity_info, description: 'List flavors, availability zones and quotas', namespace: ''}
      - {name: elb_ipgroup, description: Manage an IP address group, namespace: ''}
      - {name: elb_ipgroup_info, description: List IP address groups, namespace: ''}
      - {name: elb_security_policy, description: Manage a custom TLS policy, namespace: ''}
      - {name: elb_security_policy_info, description: List custom TLS policies, namespace: ''}
      - {name: elb_rolling, description: 'Drain a host for a deploy, or restore it afterwards', namespace: ''}
    objects:
      role:
        - {name: elb_awx, description: 'Set up AWX to plan, approve, apply and undo', namespace: null}
    plugins:
      filter:
        - {name: elb_diagram, description: Draw a service spec as a Mermaid flowchart, namespace: null}
    release_date: '2026-12-20'
  1.2.0:
    changes:
      release_summary: >-
        An undo file is valid wherever a run stops, errors show no secret, a deletion checks its target, and tasks
        need fewer IAM rights.
      minor_changes:
        - >-
          Errors and warnings are reworded as whole sentences, and name a resource instead of giving its id. If a
          playbook searches `msg` or `warnings` for a text, check that text.
        - >-
          The tasks of a run share a login's token through the library `cryptography`. On another host than the
          controller, a Python without that library now signs in for each task. Cached names and plans are no longer
          encrypted.
        - >-
          A task in a module process, as on macOS, starts faster.
        - >-
          The first line of `summary` names the project and the load balancer, so each change is one line further
          down.
        - >-
          An undo file has the variable `elb_undo_note`, which says what it takes back and when that was.
        - >-
          `ip_list` takes the text of a file, with one address on each line.
        - >-
          A long `--check` play and the listing of a large plan take far less CPU time. In a listing of more than 100
          lines, a loop item holds several lines.
      security_fixes:
        - >-
          The roles and playbooks no longer let a templating error show a secret. Up to ansible-core 2.18, an
          undefined variable in a spec printed the whole spec, with vaulted keys decrypted. If a job's output holds
          such an error, replace the keys. For module tasks of your own, see "Secrets in errors" in
          docs/authentication.md.
      bugfixes:
        - >-
          An answer of the wrong shape is reported as the server's, with the field at fault. An unexpected exception is
          reported as a bug of this collection.
        - >-
          On Huawei Cloud, a new HTTP or HTTPS pool with an IPv6 member and no `ip_version` is refused before the pool is
          created. The pool was created for IPv4 only, and then the member failed.
        - >-
          The filters `elb_canary_plan`, `elb_health_faults` and `elb_rolling_members` say which input they need when
          they get another.
        - >-
          Two jobs that apply the same new spec at the same time both succeed. One could fail at a reference to a name
          that both had just created.
        - >-
          Jobs that start the same access log at the same time all return the log that stays. On a cloud that accepts
          several logs, a job could return the id of a duplicate that was then deleted.
        - >-
          `elb_canary` returns `step.percent` as 1, not as true, for a share below 1%.
        - >-
          If a write gets no answer and the lookup after it fails too, the undo and the summary count that write as
          possibly made.
        - >-
          A deletion by name is refused if a stated field that cannot change differs, such as the VPC, the subnet or
          the protocol. The export of one project could delete the load balancer of the same name in another.
        - >-
          The file at `elb_undo_path` is saved before each write, and covers all tries of an apply that did not
          finish. A file that cannot be written stops the run. `drift -e @undo.yml` plans the undo.
        - >-
          A task sends no more requests once `ansible-playbook` has been killed.
        - >-
          After a failure, `summary` shows the tags, zones and public IP that the load balancer really has.
        - >-
          Tasks need no IAM action that they did not need in 1.0.0. A listener's export has `ipgroup.ipgroup_id`
          again, together with the name.
        - >-
          A throttled or failing subnet list fails the task. It made a new member an IP member, which may get no
          traffic. Remove such members and add them again. If your network cannot reach the VPC host, give each member
          the id of its `subnet`.
        - >-
          Keys assume an agency through temporary keys, which Open Telekom Cloud requires.
        - >-
          A user who is limited to enterprise projects can give VPCs, subnets, servers and public IPs by name. A
          `server` is looked for in the load balancer's VPC and in the task's enterprise project first.
        - >-
          A list that comes back empty with the filter `all_granted_eps` is asked for again without it.
        - >-
          A vendor's public host in `endpoint` implies its region, so IAM, VPC and ECS calls go to their own hosts.
        - >-
          `wait_for: online` for a pool that no listener uses warns and waits, except on Huawei Cloud's v3.
        - >-
          `elb_capacity_info` works in a region without the call for quotas. `elb_certificate_info` finds a
          certificate by any of its domains.
        - >-
          Only the blocks of PEM text are sent, in rows of 64 characters. Text that is cut off is refused. A stored
          certificate that OpenSSL cannot read is sent again, so expect one change after the upgrade.
        - >-
          A field that only Huawei Cloud has gives a warning on Open Telekom Cloud. So does a `publicip` that differs
          from the public IP of an existing load balancer.
        - >-
          More than 300 entries in `ip_list`, and oversized values, are refused at once. An unknown option gets only a
          close suggestion.
        - >-
          With `--check`, planned members are `ONLINE` in queries, and no message shows an internal placeholder.
        - >-
          Modules work under Mitogen.
    release_date: '2026-12-20'
