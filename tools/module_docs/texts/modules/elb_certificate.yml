---
short_description: Manage a certificate
version_added: 1.0.0
description:
  - Uploads, renews or deletes a certificate. Given only a name, it adopts the one that exists.
  - A renewal takes effect on every listener that uses it. Private keys never reach a result or a diff.
notes:
  - A new certificate is refused if its key is encrypted or is another certificate's, in check mode too. Beside an
    unchanged certificate such a key is a warning, and is not sent.
  - A certificate that has expired or is not valid yet may not replace a valid one. Otherwise that is a warning on
    every run, as are expiry within 30 days and a chain in the wrong order.
  - PEM text that is cut off or damaged is refused. If the stored text is malformed PEM, a task that gives the
    certificate and its key sends both again.
  - Names, dates and the key's fit are read with the Python package C(cryptography), which comes with ansible-core. The
    other checks work without it. What it cannot read, such as an SM2 key, is left to the cloud.
