---
short_description: List certificates
version_added: 1.0.0
description:
  - Lists the certificates that match all filters, without their private keys.
