---
name: Elastic Load Balance
description: Huawei Cloud or Open Telekom Cloud, for the collection elbkit.cloud
kind: cloud
inputs:
  fields:
    - {id: region, label: Region, type: string, help_text: "For example eu-de or ap-southeast-1"}
    - {id: project_id, label: Project ID, type: string, help_text: Saves one request in each task}
    - {id: project_name, label: Project name, type: string, help_text: Only for a sub-project}
    - {id: access_key, label: Access key, type: string, secret: true}
    - {id: secret_key, label: Secret key, type: string, secret: true}
    - {id: security_token, label: Security token, type: string, secret: true, help_text: Only for temporary keys}
    - {id: username, label: IAM user, type: string, help_text: Instead of keys}
    - {id: password, label: IAM password, type: string, secret: true}
    - {id: domain_name, label: Account name, type: string}
    - {id: enterprise_project_id, label: Enterprise project ID, type: string}
    - {id: endpoint, label: Endpoint, type: string, help_text: Only to override the region's host}
  required: [region]
injectors:
  env:
    ELB_REGION: "{{ region }}"
    ELB_PROJECT_ID: "{{ project_id }}"
    ELB_PROJECT_NAME: "{{ project_name }}"
    ELB_ACCESS_KEY: "{{ access_key }}"
    ELB_SECRET_KEY: "{{ secret_key }}"
    ELB_SECURITY_TOKEN: "{{ security_token }}"
    ELB_USERNAME: "{{ username }}"
    ELB_PASSWORD: "{{ password }}"
    ELB_DOMAIN_NAME: "{{ domain_name }}"
    ELB_ENTERPRISE_PROJECT_ID: "{{ enterprise_project_id }}"
    ELB_ENDPOINT: "{{ endpoint }}"
