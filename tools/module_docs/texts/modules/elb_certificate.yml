---
short_description: Manage a certificate
version_added: 1.0.0
description:
  - Uploads, renews or deletes a certificate. Given only a name, it adopts the one that exists.
  - A renewal takes effect on every listener that uses it. Private keys never reach a result or a diff.
