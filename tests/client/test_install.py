import os
import sys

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
