---
options:
  id: Id of an existing policy, instead of finding it by name.
  name: Name of the policy, matched exactly. With O(id), a different name renames it.
  protocols: The TLS versions that clients may use.
  ciphers: The cipher suites, in any order. At least one must suit the protocols.
returns:
  listeners: The listeners that use it, each as C(id).
