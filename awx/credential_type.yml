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
    - {id: domain_id, label: Account ID, type: string, help_text: Instead of the account name}
    - {id: token, label: Token, type: string, secret: true, help_text: Instead of keys. It is not renewed}
    - {id: agency_name, label: Agency, type: string, help_text: Only to act in another account}
    - {id: agency_domain_name, label: Agency's account name, type: string}
    - {id: agency_domain_id, label: Agency's account ID, type: string}
    - {id: enterprise_project_id, label: Enterprise project ID, type: string}
    - {id: endpoint, label: Endpoint, type: string, help_text: Only to override the region's host}
    - {id: iam_endpoint, label: IAM endpoint, type: string, help_text: Only to override the region's host}
    - {id: vpc_endpoint, label: VPC endpoint, type: string, help_text: Only to override the region's host}
    - {id: ecs_endpoint, label: ECS endpoint, type: string, help_text: Only to override the region's host}
    - {id: api_version, label: API version, type: string, help_text: "v3 (the default), v2 or v2.0"}
    - id: ca_certificates
      label: CA certificates
      type: string
      multiline: true
      help_text: PEM text, trusted instead of the usual CAs
  required: [region]
injectors:
  file:
    template: "{{ ca_certificates }}"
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
    ELB_DOMAIN_ID: "{{ domain_id }}"
    ELB_TOKEN: "{{ token }}"
    ELB_AGENCY_NAME: "{{ agency_name }}"
    ELB_AGENCY_DOMAIN_NAME: "{{ agency_domain_name }}"
    ELB_AGENCY_DOMAIN_ID: "{{ agency_domain_id }}"
    ELB_IAM_ENDPOINT: "{{ iam_endpoint }}"
    ELB_VPC_ENDPOINT: "{{ vpc_endpoint }}"
    ELB_ECS_ENDPOINT: "{{ ecs_endpoint }}"
    ELB_API_VERSION: "{{ api_version }}"
    ELB_CA_PATH: "{{ tower.filename if ca_certificates else '' }}"
