import json
import os
import sys

import pytest

from harness import ROOT, copy_checkout, run


def test_a_git_url_builds_a_typed_wheel_that_works(tmp_path):
    repository, site = tmp_path / "repository", tmp_path / "site"
    copy_checkout(repository, "client/python")
    git = "git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@example.com"
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--no-verify", "--message", "Copy")

    pip = sys.executable, "-m", "pip"
    url = f"git+{repository.as_uri()}#subdirectory=client/python"
    run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, url)
    (wheel,) = tmp_path.glob("igo-*-py3-none-any.whl")
    run(*pip, "install", "--no-deps", "--target", site, wheel)
    assert (site / "igo/py.typed").exists()

    example = (ROOT / "client/python/README.md").read_text().split("```")[1].removeprefix("python")
    environment = {**os.environ, "PYTHONPATH": str(site)}
    printed = run(sys.executable, "-c", f"{example}\nprint(igo.__file__)", env=environment)
    assert float(printed.split()[0]) < 1e-2
    assert printed.endswith(str(site / "igo/__init__.py"))


def test_the_server_extra_of_a_clone_is_the_clones_own_program(tmp_path):
    clone = tmp_path / "a clone"
    copy_checkout(clone)
    plan = "install", "--dry-run", "--quiet", "--report", "-", "./client/python[server]"
    report = json.loads(run(sys.executable, "-m", "pip", *plan, cwd=clone))
    sources = {each["metadata"]["name"]: each["download_info"]["url"] for each in report["install"]}
    assert sources["igo-server"] == (clone / "crates/cli").resolve().as_uri()


@pytest.mark.timeout(1200)
def test_the_wheels_do_the_main_job_in_a_new_environment_that_is_not_on_path(tmp_path):
    # Unoptimized, which halves the time, and apart from the binary that other tests are running.
    flags = "--profile", "dev", "--target-dir", ROOT / "target/wheel-test"
    run(ROOT / "scripts/build-wheels", tmp_path / "wheels", *flags)
    run(sys.executable, "-m", "venv", tmp_path / "new")
    tools, wheels = tmp_path / "new/bin", sorted((tmp_path / "wheels").iterdir())
    assert [wheel.name.split("-")[0] for wheel in wheels] == ["igo", "igo_server"]
    run(tools / "pip", "install", "--no-compile", f"{wheels[0]}[server]", wheels[1])

    example = (ROOT / "client/python/README.md").read_text().split("```")[1].removeprefix("python")
    bare = {"cwd": tmp_path, "env": {"PATH": "/nowhere"}}
    assert float(run(tools / "python", "-c", example, **bare).split()[0]) < 1e-2
    (tmp_path / "line.toml").write_text("max_evaluations = 3\n[parameters]\nx = {}")
    command = "run", "line.toml", "--listen", "127.0.0.1:0", "--", "/bin/echo", "{x}"
    assert "3 of 3" in run(tools / "igo", *command, **bare)
