import json
import os
import shutil
import socket
import subprocess
import uuid

import pytest

import igo
from harness import ROOT, copy_checkout, require, run, skip_loudly


def succeeds(*command):
    return subprocess.run(command, capture_output=True).returncode == 0


def free_address():
    """Docker would choose anew at each restart of a container."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture(scope="session")
def stand_ins():
    """The variables that put local images in place of the official ones."""
    require("docker", "debootstrap")
    if os.geteuid() != 0 or not succeeds("docker", "info"):
        skip_loudly("the Docker tests need root, for debootstrap, and a running Docker engine")
    tag = run(ROOT / "tests/docker/make-stand-ins")
    return {
        "IGO_RUST_IMAGE": f"igo-stand-in-debian:{tag}",
        "IGO_RUNTIME_IMAGE": f"igo-stand-in-debian:{tag}",
        "IGO_PYTHON_IMAGE": f"igo-stand-in-python:{tag}",
        "IGO_POSTGRES_IMAGE": f"igo-stand-in-postgres:{tag}",
    }


@pytest.fixture(scope="session")
def folder(binary, tmp_path_factory):
    """docker/ in a copy of the checkout, with the binary under test in place of a build."""
    checkout = tmp_path_factory.mktemp("checkout")
    copy_checkout(checkout)
    (checkout / "docker/prebuilt").mkdir()
    shutil.copy(binary, checkout / "docker/prebuilt/igo")
    return checkout / "docker"


class Stack:
    """A compose project of its own."""

    def __init__(self, folder, stand_ins):
        self.files = []
        self._folder = folder
        self._program = ["docker", "compose"]
        if not succeeds(*self._program, "version"):
            require("docker-compose")
            self._program = ["docker-compose"]
        self.addresses = [free_address(), free_address()]
        self._environment = {
            **os.environ,
            **stand_ins,
            "COMPOSE_PROJECT_NAME": f"igo-test-{uuid.uuid4().hex[:8]}",
            "COMPOSE_HTTP_TIMEOUT": "300",
            "IGO_PREBUILT": "docker/prebuilt/igo",
            "IGO_PUBLISH": self.addresses[0],
            "IGO_PUBLISH_STANDBY": self.addresses[1],
            "IGO_LEASE": "5s",
        }

    def add_overlay(self):
        self.files = ["-f", "compose.yaml", "-f", "postgres.yaml"]

    def compose(self, *arguments):
        command = *self._program, *self.files, *arguments
        return run(*command, cwd=self._folder, env=self._environment)

    def containers(self, service):
        return self.compose("ps", "--all", "--quiet", service).split()

    def inspect(self, container):
        return json.loads(run("docker", "inspect", container))[0]

    def token(self, name="full"):
        return self.compose("exec", "-T", "server", "cat", f"/tokens/{name}")

    def client(self):
        addresses = self.addresses if self.files else self.addresses[0]
        return igo.Client(addresses, token=self.token(), patience=90)


@pytest.fixture(scope="session")
def project(folder, stand_ins):
    """One for all the tests, so that its images are built once."""
    project = Stack(folder, stand_ins)
    yield project
    project.add_overlay()
    project.compose("down", "--volumes", "--rmi", "local")


@pytest.fixture
def stack(project):
    yield project
    print(project.compose("logs", "--no-color", "--tail", "20"))
    project.compose("down", "--volumes", "--timeout", "1")
    project.files = []
