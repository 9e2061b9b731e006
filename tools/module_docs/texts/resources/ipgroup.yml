---
options:
  id: Id of an existing group, instead of finding it by name.
  name: Name of the group, matched exactly. With O(id), a different name renames it.
  ip_list:
    description:
      - All of its entries, each an address or a mapping with the keys below. They are compared as networks.
      - Or the text of a file, with one address to a line. A line may be C(address | description), as in the console.
        Blank lines and C(#) comments are skipped.
      - At most 300 different entries.
      - One call replaces the list, so what is in both the old and the new one is never missing.
      - An empty whitelist admits nobody, and an empty blacklist everybody.
    suboptions:
      ip: An address, a network such as V(192.0.2.0/24), or on Huawei Cloud a range such as V(192.0.2.1-192.0.2.9).
      description: Free text. If omitted, it stays as it is.
returns:
  ip_list: Its entries, each with C(ip) and C(description).
  listeners: The listeners that use it, each as C(id).
