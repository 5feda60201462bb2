"""The command line and the Python client behind a real nginx."""

import json
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import igo
from harness import ROOT, SPACE, eventually, require, run

NGINX = "/usr/sbin/nginx"
DOCUMENTED = (ROOT / "examples/nginx/igo.conf").read_text()
# The defaults, but with a second in place of a minute.
IMPATIENT = """server {
    listen 50052 http2;
    location / { grpc_pass grpc://127.0.0.1:50051; grpc_read_timeout 1s; }
}"""
MAIN = """
daemon off; master_process off; pid nginx.pid; events {}
http {
    access_log access.log;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .;
    uwsgi_temp_path .; scgi_temp_path .;
    SITE
}"""


@pytest.fixture
def proxy(server, spawn, tmp_path):
    require(NGINX)

    def start(site):
        with socket.create_server(("127.0.0.1", 0)) as finder:
            place = finder.getsockname()
        address = f"127.0.0.1:{place[1]}"
        site = site.replace("listen 50052", f"listen {address}")
        site = site.replace("grpc://127.0.0.1:50051", f"grpc://{server.address}")
        (tmp_path / "nginx.conf").write_text(MAIN.replace("SITE", site))
        nginx = spawn([NGINX, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"])

        def is_listening():
            assert nginx.poll() is None
            with socket.socket() as probe:
                return probe.connect_ex(place) == 0

        def count(status):
            return (tmp_path / "access.log").read_text().count(f'HTTP/2.0" {status} ')

        eventually(is_listening)
        return SimpleNamespace(address=address, count=count)

    return start


def work(spawn, address, script, *flags, **options):
    command = ["igo", "work", "wing", "--server", address, *flags, "--", "sh", "-c", script]
    return spawn(command, stdout=subprocess.DEVNULL, **options)


def test_a_result_outlives_a_restart_of_the_server(proxy, server, client, spawn, tmp_path):
    nginx = proxy(DOCUMENTED)
    session = client.create_session(SPACE, name="wing", max_evaluations=1)
    script = "touch begun; until [ -e go ]; do sleep 0.05; done; echo 7"
    worker = work(spawn, nginx.address, script, cwd=tmp_path)
    eventually((tmp_path / "begun").exists)
    server.kill()
    (tmp_path / "go").touch()
    eventually(lambda: nginx.count(502) >= 3 or worker.poll())
    server.start()
    assert worker.wait() == 0
    assert [(each.value, each.offers) for each in session.evaluations()] == [(7, 1)]


def test_a_python_result_outlives_it_too(proxy, server):
    nginx = proxy(DOCUMENTED)

    def objective(_values):
        server.kill()
        return 7

    with ThreadPoolExecutor(1) as thread:
        search = thread.submit(
            igo.minimize, objective, SPACE, max_evaluations=1, server=nginx.address
        )
        eventually(lambda: nginx.count(502) >= 3 or search.done())
        server.start()
        assert [(each.value, each.offers) for each in search.result().history] == [(7, 1)]


def test_an_ask_that_the_proxy_cuts_off_is_repeated(proxy, client, spawn):
    nginx = proxy(IMPATIENT)
    session = client.create_session(SPACE, name="wing", max_evaluations=3)
    session.pause()
    worker = work(spawn, nginx.address, "echo 7")
    eventually(lambda: nginx.count(504) >= 2 or worker.poll())
    session.resume()
    assert (worker.wait(), session.status().evaluations) == (0, 3)


def test_waiting_asks_leave_room_for_tells(proxy, client, spawn):
    nginx = proxy(DOCUMENTED)
    algorithm = igo.Algorithm("cma", pacing="generational", population=4)
    session = client.create_session(SPACE, name="wing", max_evaluations=12, algorithm=algorithm)
    worker = work(spawn, nginx.address, "sleep 0.5; echo {x}", "--workers", "200")
    assert (worker.wait(120), session.status().evaluations) == (0, 12)


def test_a_large_import_goes_in_parts_that_the_proxy_takes(proxy, client, tmp_path):
    nginx = proxy(IMPATIENT.replace("1s", "200s"))
    name = "x" * 1000
    session = client.create_session({name: igo.Real(0, 1)}, name="wing", algorithm="random")
    # Each row is there twice, in different parts, and both are results.
    rows = [(k / 1500, k) for k in range(1500)] * 2
    (tmp_path / "old.csv").write_text(f"{name},value\n" + "".join(f"{x},{y}\n" for x, y in rows))
    command = "igo", "import", "wing", tmp_path / "old.csv", "--json", "--server", nginx.address
    assert [json.loads(run(*command))["added"] for _ in range(2)] == [3000, 0]
    assert [each.value for each in session.evaluations()] == [y for _, y in rows]
    assert nginx.count(413) > 0

    client.create_session({name: igo.Real(0, 1)}, name="tail", algorithm="random")
    with igo.Client(nginx.address) as far:
        results = [({name: x}, y) for x, y in rows]
        assert [far.session("tail").add_evaluations(results) for _ in range(2)] == [3000, 0]
        assert (
            far.session("tail").enqueue({name: x} for x in (k / 3000 for k in range(3000))) == 1500
        )
