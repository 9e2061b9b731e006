---
options:
  id: Id of an existing certificate, instead of finding it by name.
  name: Name of the certificate, matched exactly. With an id, a different name renames it.
  type: V(server) if never set. V(client) is a CA for mutual TLS. V(server_sm) needs API version v3.
  certificate: The certificate and its chain, as PEM text. Line breaks and other text between the certificates do not
    matter. Only the certificates are sent, in rows of 64 characters.
  private_key: The key, as PEM text without a passphrase. It is never returned, and is sent only with a new
    certificate. Given alone, it must fit the stored certificate.
  enc_certificate: The encryption certificate of type V(server_sm).
  enc_private_key: Its key.
  domain: The domain names, with commas between them, which SNI needs. V("") clears them.
  scm_certificate_id: A label that links it to the certificate manager.
  source: A label for where it came from.
returns:
  expire_time: When it expires, as in C(2030-01-31T12:00:00Z). API versions v2 and v2.0 spell a stored one's without
    the zone, and may have a space for the T. The cloud's value if the certificate cannot be read.
  common_name: Its common name, or empty. If the certificate cannot be read, only Huawei Cloud tells it.
  fingerprint: Its fingerprint, on Huawei Cloud.
  subject_alternative_names: Its DNS names and IP addresses. If the certificate cannot be read, only Huawei Cloud
    tells them.
adds:
  subject:
    description: Its subject, as in C(CN=shop.example.com,O=Shop); that of the first in a bundle of CAs. Null if the
      certificate cannot be read, as without the Python package C(cryptography).
    version_added: 1.1.0
