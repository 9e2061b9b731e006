---
short_description: List certificates
version_added: 1.0.0
description:
  - Lists the certificates that match all filters, without their private keys.
options:
  domain: Only those whose C(domain) lists this name, in any letter case. With commas between several names, all of them
    must be listed. V("") finds those without a domain.
