---
# The fields of _resources/common.py, and keys that several records have. A resource's own text overrides these.
options:
  description: Free text. V("") clears it.
  purge_tags:
    description: Remove the tags that O(tags) does not list, except the cloud's own.
    version_added: 1.1.0
  tags:
    description:
      - A mapping of keys to values, or a list of items with the keys below.
      - Tags that are not listed stay, unless O(purge_tags) is set.
    suboptions:
      key: The tag's key.
      value: Its value. If omitted, it stays as it is, or is empty for a new tag.
      state: {description: V(absent) removes the tag., version_added: 1.1.0}
  protection_status: V(consoleProtection) guards against changes in the console, not through the API.
  protection_reason: Why it is protected, without C(<) and C(>).
  admin_state_up: Reserved by the API. Taken so that its example requests work; never sent.
returns:
  id: Its id, or C((known after apply)) in check mode.
  provisioning_status: C(ACTIVE), C(ERROR) or C(PENDING_*).
  operating_status: The status that the API reports.
  listeners: Its listeners, each as C(id).
  project_id: Its project.
  enterprise_project_id: Its enterprise project, on Huawei Cloud.
  created_at: When it was created. Null where the cloud does not say.
  updated_at: When it was last changed. Null where the cloud does not say.
  loadbalancers: Its load balancers, each as C(id).
