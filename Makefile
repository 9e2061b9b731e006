# Each target sets up its own virtual environment under .cache, from the pins in requirements/.

PYTHON ?= python3
PORT ?= 0
VENVS := $(CURDIR)/.cache/venvs
DEV := $(VENVS)/dev/bin
SCENARIOS := $(notdir $(patsubst %/molecule.yml,%,$(wildcard extensions/molecule/*/molecule.yml)))
# Many tests wait for a timeout, so more workers than cores pay off.
WORKERS ?= 4
PYTEST := $(DEV)/pytest -q -n $(WORKERS) --dist worksteal
# The Ansible programs in tests/support/bin start faster. They run on the first Python in PATH.
ANSIBLE_PATH := $(CURDIR)/tests/support/bin:$(DEV):$$PATH
AREAS := $(sort $(notdir $(patsubst %/,%,$(dir $(wildcard tests/unit/*/test_*.py tests/integration/*/test_*.py)))))
# uv does not read the settings of pip. If you depend on those, for example for a mirror, use INSTALLER=pip.
INSTALLER ?= uv
venv = $(foreach name,$1,.cache/venvs/$(name)/ready)

# The environments that need a certain Python, best first.
python-oldest := 3.11 3.12
python-newest := 3.13 3.14
python-module-python := 3.9
python-octavia := 3.12
python-docs := 3.12 3.13

export ANSIBLE_COLLECTIONS_PATH := $(CURDIR)/.cache/collections
# Hundreds of Python processes start, so they share their bytecode even where the machine turns that off.
unexport PYTHONDONTWRITEBYTECODE
export PYTHONPYCACHEPREFIX := $(CURDIR)/.cache/pycache
export ANSIBLE_HOME := $(CURDIR)/.cache/ansible-home

.PHONY: help simulator demo test quick coverage pytest molecule lint ruff link build sanity lint-docs module-docs bench
.PHONY: test-slow test-secrets test-octavia test-live test-matrix test-processes test-prerelease pre-commit layers changelog
.PRECIOUS: .cache/venvs/%/ready

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 16

# The mark comes last, so an interrupted install starts over.
.cache/venvs/%/ready: requirements/%.txt | $(if $(filter uv,$(INSTALLER)),$(call venv,uv))
	@echo "Setting up .cache/venvs/$*" >&2
	@python=$(if $(python-$*),$$(.ci/find-python $(python-$*)),$(PYTHON)) && $(install-with-$(INSTALLER)) >&2
	@touch $@

$(call venv,uv): requirements/uv.txt
	@python=$(PYTHON) && $(install-with-pip) >&2
	@touch $@

# Neither compiles the packages, because the tests import only a small part of them.
install-with-uv = "$$python" -m venv --clear --without-pip $(@D) \
	&& $(VENVS)/uv/bin/uv pip install --quiet --no-deps --link-mode copy --python $(@D)/bin/python -r $<
install-with-pip = "$$python" -m venv --clear $(@D) \
	&& $(@D)/bin/python -m pip install --quiet --disable-pip-version-check --no-deps --no-compile -r $<

# Without this, all of pytest's workers would compile the same files at the same time. pytest reports any error later.
.cache/pycache/ready: $(call venv,dev)
	@$(DEV)/pytest --collect-only >/dev/null 2>&1 || true
	@mkdir -p $(@D) && touch $@

link:
	@$(PYTHON) tests/collection_tree.py >/dev/null

simulator: ## Serve the simulator on 127.0.0.1:PORT and print its credentials
	@exec $(PYTHON) -m tests.simulator --port $(PORT)

demo: $(call venv,run) ## Show the collection at work on the simulator
	@$(VENVS)/run/bin/python -m tests.demo

test: $(call venv,dev) link ## Run the linters, molecule and pytest
	@$(MAKE) --no-print-directory -j3 pytest lint molecule

pytest: .cache/pycache/ready
	$(PYTEST) -m "not slow"

test-slow: .cache/pycache/ready ## Run the longest tests, which make test leaves out
	$(PYTEST) -m slow

ifneq ($(filter quick,$(MAKECMDGOALS)),)
ifneq ($(filter-out $(AREAS),$(AREA)),)
$(error Unknown AREA: $(filter-out $(AREAS),$(AREA)). The areas are: $(AREAS))
endif
endif

# A short run does not pay for the start of more workers than cores.
quick: ruff ## Run ruff, the unit tests and the integration tests of some areas (AREA="pools policies")
	$(DEV)/pytest -q -n auto --dist worksteal -m "not slow" tests/unit $(wildcard $(addprefix tests/integration/,$(AREA)))

coverage: .cache/pycache/ready ## Measure the branch coverage of plugins/ (TESTS="tests/unit" or TESTS="-m ''")
	@rm -rf .cache/coverage
	$(DEV)/coverage run -m pytest -q -n $(WORKERS) --dist worksteal -m "not slow" $(TESTS); status=$$?; \
		$(DEV)/coverage combine -q && $(DEV)/coverage report && $(DEV)/coverage html && exit $$status

molecule: $(addprefix molecule-,$(SCENARIOS))

molecule-%: $(call venv,dev) link
	@PATH="$(ANSIBLE_PATH)" NO_COLOR=1 molecule test -s $* </dev/null >.cache/molecule-$*.log 2>&1 \
		|| { cat .cache/molecule-$*.log; exit 1; }
	@echo "molecule scenario $*: ok"

ruff: $(call venv,dev)
	$(DEV)/ruff check -q .
	$(DEV)/ruff format -q --check .

layers: $(call venv,dev) link
	@PYTHONPATH=.cache/collections $(DEV)/lint-imports --no-cache >.cache/layers.log || { cat .cache/layers.log; exit 1; }

lint: ruff layers ## Run ruff, import-linter, mypy and ansible-lint
	MYPYPATH=.cache/collections $(DEV)/mypy -p ansible_collections.elbkit.cloud.plugins -p tests.simulator -p tools
	PATH="$(ANSIBLE_PATH)" ansible-lint -q --offline </dev/null

pre-commit: $(call venv,pre-commit) ## Run the pre-commit hooks on all files
	$(VENVS)/pre-commit/bin/pre-commit run --all-files

module-docs: $(call venv,dev) link ## Write DOCUMENTATION and RETURN in plugins/modules
	@PYTHONPATH=.cache/collections $(DEV)/python -m tools.module_docs

changelog: $(call venv,docs) link ## Move the fragments into the changelog, as the version in galaxy.yml
	PATH="$(VENVS)/docs/bin:$$PATH" antsibull-changelog release
	$(VENVS)/docs/bin/python -m tools.changelog

build: $(call venv,run) ## Build the tarball into dist/
	$(VENVS)/run/bin/ansible-galaxy collection build --force --output-path dist </dev/null

sanity: $(call venv,dev) ## Run ansible-test sanity, which downloads its own tools
	@PATH="$(DEV):$$PATH" .ci/sanity

lint-docs: $(call venv,docs) build ## Run the antsibull linters and galaxy-importer
	PATH="$(VENVS)/docs/bin:$$PATH" antsibull-docs lint-collection-docs --plugin-docs --validate-collection-refs self .
	$(VENVS)/docs/bin/antsibull-changelog lint
	$(VENVS)/docs/bin/antsibull-changelog lint-changelog-yaml changelogs/changelog.yaml
	cd dist && env -u ANSIBLE_COLLECTIONS_PATH PATH="$(VENVS)/docs/bin:$$PATH" \
		python -m galaxy_importer.main elbkit-cloud-*.tar.gz </dev/null

test-secrets: $(call venv,dev awx-image) ## Check that templating errors show no secret on ansible-core 2.18
	ELBKIT_TEST_ANSIBLE_PYTHON=$(VENVS)/awx-image/bin/python $(DEV)/pytest -q -n $(WORKERS) tests/integration/roles/test_secrets_in_errors.py

test-octavia: $(call venv,dev octavia) ## Run the life cycle on a real OpenStack Octavia server
	OCTAVIA_PYTHON=$(VENVS)/octavia/bin/python $(DEV)/pytest -q tests/octavia/life_cycle.py

test-live: $(call venv,run) ## Run the life cycle on your own account (see docs/testing.md)
	@$(VENVS)/run/bin/python -m tests.live

test-processes: $(call venv,dev) ## Run the integration tests with every call in a module process
	ELBKIT_TEST_MODULE_PYTHON=$(DEV)/python $(PYTEST) tests/integration -m "not in_process_only"

test-matrix: $(call venv,oldest newest module-python) ## Test on ansible-core 2.16 and the newest, and modules on Python 3.9
	OLDEST_MODULE_PYTHON=$(VENVS)/module-python/bin/python $(VENVS)/oldest/bin/pytest -q -n $(WORKERS) tests/integration
	OLDEST_MODULE_PYTHON=$(VENVS)/module-python/bin/python $(VENVS)/newest/bin/pytest -q -n $(WORKERS) tests/integration

# Nothing is pinned here, so this environment is made anew each time.
test-prerelease: ## Test on the newest ansible-core that there is, pre-releases included
	$$(.ci/find-python 3.15 $(python-newest)) -m venv --clear $(VENVS)/prerelease
	$(VENVS)/prerelease/bin/pip install --quiet --disable-pip-version-check -r requirements/tests.in ansible-core
	$(VENVS)/prerelease/bin/pip install --quiet --disable-pip-version-check --pre --upgrade ansible-core
	$(VENVS)/prerelease/bin/pytest -q -n $(WORKERS) --dist worksteal $(or $(TESTS),tests/unit tests/integration)

bench: $(call venv,bench octavia) ## Measure tasks beside debug, uri and openstack.cloud (SECTIONS="distant loopback octavia scale growth")
	OCTAVIA_PYTHON=$(VENVS)/octavia/bin/python $(VENVS)/bench/bin/python -m tests.benchmarks $(SECTIONS)
