---
options:
  id: Id of an existing certificate, instead of finding it by name.
  name: Name of the certificate, matched exactly. With an id, a different name renames it.
  type: V(server) if never set. V(client) is a CA for mutual TLS. V(server_sm) needs API version v3 on Huawei Cloud.
  certificate: The certificate and its chain, as PEM text. Line ends do not matter.
  private_key: The key, as PEM text. It is never compared or returned, and is sent only with a new certificate.
  enc_certificate: The encryption certificate of type V(server_sm).
  enc_private_key: Its key.
  domain: The domain names, with commas between them, which SNI needs. V("") clears them.
  scm_certificate_id: A label that links it to the certificate manager. Huawei Cloud only.
  source: A label for where it came from. Huawei Cloud only.
returns:
  expire_time: When it expires.
  common_name: Its common name, on Huawei Cloud.
  fingerprint: Its fingerprint, on Huawei Cloud.
  subject_alternative_names: Its other names, on Huawei Cloud.
