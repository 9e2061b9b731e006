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
        and a spec takes few requests.
      minor_changes:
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
      security_fixes:
        - Text that starts with `#jinja2:` was evaluated on the controller when an exported vars file was applied.
          Export again if a file written by 1.0.0 holds such text.
      bugfixes:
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
    release_date: '2026-12-19'
