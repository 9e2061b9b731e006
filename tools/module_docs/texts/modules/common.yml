---
# What every module returns; changes only if it writes.
returns:
  changes:
    description: What was changed, in order; in check mode, what would be. After a failure, the changes already made.
    returned: always
    type: list
    elements: dict
    contains:
      resource: The kind of resource, such as C(pool), C(member), C(healthmonitor) or C(l7policy).
      name: Its name. A member has its address and port here, a monitor its pool's name.
      action: C(create), C(update) or C(delete).
      fields:
        description: The options that were set or changed.
        type: list
        elements: str
  error:
    description: The C(operation), HTTP C(status), error C(code), C(request_id) and C(hint) of the request that failed.
    returned: when a request failed
    type: dict
