---
options:
  type: What is matched. All but V(HOST_NAME) and V(PATH) need advanced forwarding, as do a wildcard host and several
    conditions.
  compare_type: Only a path takes another than V(EQUAL_TO). If omitted it stays, or is V(EQUAL_TO) for a new rule.
  key: &key The name of the header, query parameter or cookie.
  value: The one value to match, such as a host, a path, a method or a CIDR block.
  conditions:
    description: Instead of one value, alternatives with the same key.
    suboptions:
      key: *key
      value: A value to match.
  invert: Reserved by the API; never sent.
