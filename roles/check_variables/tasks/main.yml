---
- name: Check that the role's variables can be templated
  elbkit.cloud.check_variables:
  # Ansible's validation of the role's arguments runs next, and has this tag too.
  # An error of that validation could show a secret, so a failure here must end the play.
  tags: [always]
  ignore_errors: false
