---
# From the checkout: make build && ansible-builder build -f awx/execution-environment.yml -t elbkit-ee
version: 3
images:
  base_image:
    name: fedora:42
dependencies:
  python_interpreter:
    package_system: python3
  ansible_core:
    package_pip: ansible-core
  ansible_runner:
    package_pip: ansible-runner
  galaxy:
    collections:
      - name: collections/elbkit-cloud-1.1.0.tar.gz
        type: file
additional_build_files:
  - src: ../dist/elbkit-cloud-1.1.0.tar.gz
    dest: collections
