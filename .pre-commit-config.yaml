---
# The hooks use the project's own pinned tools, so they agree with CI. `make quick` installs those.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .cache/venvs/dev/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .cache/venvs/dev/bin/ruff format --force-exclude
        language: system
        types: [python]
      - id: layers
        name: import-linter
        entry: make -s layers
        language: system
        files: ^plugins/.*\.py$
        pass_filenames: false
      - id: module-docs
        name: module documentation
        entry: make -s module-docs
        language: system
        files: ^(plugins|tools/module_docs)/
        pass_filenames: false
