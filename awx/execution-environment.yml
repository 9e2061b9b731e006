---
# From the checkout: make build && ansible-builder build -f awx/execution-environment.yml -t elbkit-ee
version: 3
images:
  base_image:
    name: quay.io/centos/centos:stream10
dependencies:
  python_interpreter:
    package_system: python3
  # The last series that reads AWX's launch variables and artifacts unchanged. See docs/awx.md.
  ansible_core:
    package_pip: ansible-core==2.18.19
  ansible_runner:
    package_pip: ansible-runner==2.4.3
  # For machine credentials, and for rolling deploys.
  system:
    - openssh-clients [platform:rpm]
    - sshpass [platform:rpm]
  galaxy:
    collections:
      - name: collections/elbkit-cloud-1.2.0.tar.gz
        type: file
additional_build_files:
  - src: ../dist/elbkit-cloud-1.2.0.tar.gz
    dest: collections
