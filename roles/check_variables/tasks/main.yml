---
- name: Check that the role's variables can be templated
  elbkit.cloud.check_variables:
  # Ansible's validation comes next and has this tag. Its error could show a secret, so a failure must end the play.
  tags: [always]
  ignore_errors: false
