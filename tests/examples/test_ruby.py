import math
import os
import subprocess

import pytest

import igo
from harness import ROOT, require, run


def test_two_ruby_workers_find_the_lightest_tube(serve, spawn, tmp_path):
    require("ruby", "grpc_tools_ruby_protoc")
    protos = sorted((ROOT / "proto/igo/v1").glob("*.proto"))
    outputs = f"--ruby_out={tmp_path}", f"--grpc_out={tmp_path}"
    run("grpc_tools_ruby_protoc", f"-I{ROOT / 'proto'}", *outputs, *protos)
    token = "ruby-0123456789abcdef"
    (tmp_path / "token").write_text(token)
    address = serve("--token-file", tmp_path / "token").address

    command = ["ruby", f"-I{tmp_path}", ROOT / "examples/ruby/worker.rb", address]
    environment = {**os.environ, "IGO_TOKEN": token}
    workers = [spawn(command, env=environment, stdout=subprocess.PIPE) for _ in range(2)]
    printed = [worker.communicate()[0] for worker in workers]
    assert [worker.returncode for worker in workers] == [0, 0]

    with igo.Client(address, token=token) as client:
        status = client.session("tube").status()
    assert status.evaluations == 400
    assert [float(line.split()[0]) for line in printed] == [status.best.value] * 2
    # The thinnest wall t, and the mean diameter d at which the inertia pi d^3 t / 8 just suffices.
    wall, inertia = 0.002, 1000 * 2**3 / (3 * 210e9 * 0.01)
    lightest = 7850 * 2 * math.pi * wall * (8 * inertia / (math.pi * wall)) ** (1 / 3)
    assert status.best.value == pytest.approx(lightest, rel=0.1)
