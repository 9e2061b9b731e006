"""The modules' documentation is what the generator writes, and the generator refuses texts that do not fit."""

from __future__ import annotations

import shutil

import pytest
import yaml

from tools.module_docs.files import module_files
from tools.module_docs.layout import as_yaml
from tools.module_docs.library import FOLDER, TextError


@pytest.fixture
def generate_with(tmp_path):
    """Return a function that sets one text in a copy, or with None removes it, and returns the modules by name."""

    def generate(where, text):
        name, *above, key = where.split(" > ")
        path = shutil.copytree(FOLDER, tmp_path / "texts") / name
        holder = document = yaml.safe_load(path.read_text())
        for step in above:
            holder = holder[step]
        holder[key] = text
        if text is None:
            del holder[key]
        path.write_text(yaml.safe_dump(document))
        return {module.stem: source for module, source in module_files(tmp_path / "texts").items()}

    return generate


def test_the_committed_documentation_is_fresh():
    stale = [path.name for path, source in module_files().items() if source != path.read_text()]
    assert not stale, "run `make module-docs`; the texts are in tools/module_docs/texts"


@pytest.mark.slow
@pytest.mark.parametrize(
    "where",
    [
        "resources/l7policy.yml > options > redirect_url_config > suboptions > port",
        "resources/healthmonitor.yml > options > delay",
        "resources/certificate.yml > returns > expire_time",
        "modules/elb_pool.yml > options > cascade",
    ],
)
def test_a_missing_description_is_refused(generate_with, where):
    with pytest.raises(TextError, match=f"{where}: has no description"):
        generate_with(where, None)


@pytest.mark.slow
@pytest.mark.parametrize(
    "where",
    [
        "resources/l7policy.yml > options > redirect_url_config > suboptions > gone",
        "resources/common.yml > options > gone",
        "resources/certificate.yml > returns > private_key",
        "modules/elb_pool_info.yml > options > gone",
    ],
)
def test_a_description_of_nothing_is_refused(generate_with, where):
    with pytest.raises(TextError, match=f"{where}: describes nothing"):
        generate_with(where, "Text.")


@pytest.mark.parametrize("text", [{"descripton": "Text."}, [{"A colon": "makes a mapping."}]])
def test_a_malformed_text_is_refused(generate_with, text):
    with pytest.raises(TextError, match="options > weight: "):
        generate_with("resources/member.yml > options > weight", text)


def test_one_text_reaches_every_option_and_result(generate_with):
    text = {"description": "A new text.", "version_added": "9.1.0"}
    modules = generate_with("resources/l7policy.yml > options > redirect_pool", text)
    for name, options, versions in (("elb_l7policy", 1, 2), ("elb_l7policies", 1, 2), ("elb_l7policy_info", 0, 1)):
        assert (modules[name].count("A new text."), modules[name].count("version_added: 9.1.0")) == (options, versions)


def test_the_layout_keeps_every_value():
    group = {"suboptions": {"on": {"description": "a: b # c - it's " * 30, "default": [1, "2"]}}}
    document = {"one": {"group": group}, "two": {"group": group}, "group": {"suboptions": {}}, "default": ""}
    assert yaml.safe_load(as_yaml(document)) == document
