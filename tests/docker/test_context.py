import pytest

from harness import require, run


@pytest.mark.timeout(900)
def test_the_build_gets_the_whole_workspace_and_no_secret(folder, stand_ins, tmp_path):
    """The tests compile nothing in Docker, so they would not otherwise miss an ignored crate."""
    require("cargo")
    (folder.parent / "token").write_text("secret")
    arguments = f"RUST_IMAGE={stand_ins['IGO_RUST_IMAGE']}", "PREBUILT=docker/prebuilt/igo"
    flags = [f"--build-arg={argument}" for argument in arguments]
    build = "docker", "build", "--quiet", "--target=build", "--file=docker/Dockerfile"
    image = run(*build, *flags, ".", cwd=folder.parent)
    container = run("docker", "create", image, "true")
    try:
        run("docker", "cp", f"{container}:/source", tmp_path)
    finally:
        run("docker", "rm", container)
        run("docker", "rmi", image)
    run("cargo", "metadata", "--no-deps", "--offline", cwd=tmp_path / "source")
    assert not (tmp_path / "source/token").exists()
