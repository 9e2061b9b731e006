"""The collection as users get it: installed elsewhere, from its tarball or from git."""

from __future__ import annotations

import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from tests.collection_tree import CHECKOUT
from tests.support.playbooks import ansible_environment, key_environment, run_playbook

SHIPPED = {
    "CHANGELOG.md",
    "FILES.json",
    "LICENSE",
    "MANIFEST.json",
    "README.md",
    "SECURITY.md",
    "awx",
    "changelogs",
    "docs",
    "meta",
    "playbooks",
    "plugins",
    "roles",
}


@pytest.fixture(autouse=True)
def plain_ansible(monkeypatch):
    """These tests start Ansible exactly as users do."""
    monkeypatch.delenv("ELBKIT_TEST_FAST_ANSIBLE", raising=False)


def tool(folder, name, *arguments):
    command = [shutil.which(name, path=Path(sys.executable).parent) or name, *map(str, arguments)]
    environment = ansible_environment(folder.parent, ANSIBLE_COLLECTIONS_PATH=str(folder.parent / "none"))
    process = subprocess.run(
        command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False
    )
    assert process.returncode == 0, process.stdout + process.stderr
    return process.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """Return a git repository with the checkout's files, and the tarball in its ``dist``."""
    copy = tmp_path_factory.mktemp("packaging") / "source"
    shutil.copytree(
        CHECKOUT, copy, ignore=shutil.ignore_patterns(".cache", ".git", ".venv*", ".ansible", ".*_cache", "dist")
    )
    tool(copy, "git", "init", "-q")
    tool(copy, "git", "add", "-A")
    tool(copy, "git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-qm", "Copy")
    (copy / "clouds.yaml").write_text("a credential that must not ship")
    tool(copy, "ansible-galaxy", "collection", "build", "--output-path", "dist")
    return copy


def test_the_tarball_holds_the_product_and_builds_an_image_context(source, tmp_path):
    with tarfile.open(next((source / "dist").iterdir())) as tarball:
        names = tarball.getnames()
    assert {name.split("/")[0] for name in names} == SHIPPED
    assert not any("__pycache__" in name for name in names)
    tool(source, "ansible-builder", "create", "-f", "awx/execution-environment.yml", "-c", tmp_path)
    assert list(tmp_path.glob("_build/collections/elbkit-cloud-*.tar.gz"))


@pytest.mark.parametrize("origin", ["tarball", "git"])
def test_an_installed_collection_runs_the_demo_playbook(source, sim, tmp_path, origin):
    address = next((source / "dist").iterdir()) if origin == "tarball" else f"git+file://{source}"
    tool(source, "ansible-galaxy", "collection", "install", "--offline", "-p", tmp_path / "installed", address)
    assert "requests" in tool(source, "ansible-builder", "introspect", tmp_path / "installed")

    shutil.copy(CHECKOUT / "tests" / "demo" / "service.yml", tmp_path)
    environment = {**key_environment(sim.info), "ANSIBLE_COLLECTIONS_PATH": str(tmp_path / "installed")}
    run_playbook(tmp_path, "service.yml", "-e", f"elb_in_process={origin == 'git'}", environment=environment)
    assert sim.one("l7policy", "api")["redirect_pool_id"] == sim.one("pool", "api")["id"]
