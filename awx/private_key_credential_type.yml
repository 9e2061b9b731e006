---
name: Elastic Load Balance private key
description: The private key of a certificate, as the variable elb_private_key
kind: cloud
inputs:
  fields:
    - {id: private_key, label: Private key, type: string, secret: true, multiline: true, help_text: PEM text}
  required: [private_key]
injectors:
  extra_vars:
    elb_private_key: "{{ private_key }}"
