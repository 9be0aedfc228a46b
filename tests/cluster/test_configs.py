"""The files for a cloud pass the checks that Ray makes before it touches one."""

import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import jsonschema
import pytest
import yaml

from scsim.cli.run import run
from tests.cluster.nodes import CHECKOUT

FOLDER = CHECKOUT / "configs/cluster"


def read(name):
    text = (FOLDER / name).read_text()
    assert "NOT RUN ON A CLOUD" in text
    return yaml.safe_load(text)


def test_the_launcher_file_fits_rays_schema():
    from ray.autoscaler._private.util import prepare_config, validate_config

    launcher = prepare_config(read("aws-launcher.yaml"))
    validate_config(launcher)
    with pytest.raises(jsonschema.ValidationError):
        validate_config(launcher | {"max_worker": 4})


def test_rays_autoscaler_understands_the_kuberay_cluster():
    from ray.autoscaler._private.kuberay import autoscaling_config

    job = read("kuberay-job.yaml")
    cluster = {"metadata": job["metadata"], "spec": job["spec"]["rayClusterSpec"]}
    derived = autoscaling_config._derive_autoscaling_config_from_ray_cr(cluster)  # and validated
    kinds = derived["available_node_types"].values()
    assert [(k["max_workers"], k["resources"]["CPU"]) for k in kinds] == [(0, 0), (4, 8)]


def test_the_kuberay_job_resumes_from_its_volume():
    job = read("kuberay-job.yaml")["spec"]
    words = shlex.split(job["entrypoint"])[3:]
    assert words[:2] == ["scsim", "run"]
    options = run.make_context("run", words[2:]).params
    (head,) = job["rayClusterSpec"]["headGroupSpec"]["template"]["spec"]["containers"]
    assert options["resume"]
    assert options["output"].is_relative_to(head["volumeMounts"][0]["mountPath"])


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
@pytest.mark.parametrize("join", [subprocess.list2cmdline, shlex.join])  # Ray 2.54's, and 2.61's
def test_the_kuberay_job_fails_unless_scsim_saved_a_result(tmp_path, join):
    command = join(shlex.split(read("kuberay-job.yaml")["spec"]["entrypoint"]))
    path, codes = {"PATH": f"{tmp_path}:{Path(sys.executable).parent}"}, []
    for code in (0, 3, 1, 2, 130):
        (tmp_path / "scsim").write_text(f"#!/bin/sh\nexit {code}")
        (tmp_path / "scsim").chmod(0o755)
        codes.append(subprocess.call(command, shell=True, env=path))
    assert codes == [0, 0, 1, 2, 130]


def test_the_launchers_setup_installs_a_rebuilt_wheel_of_the_same_version(tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "node"], check=True)
    python, wheel = tmp_path / "node/bin/python", tmp_path / "scsim_recovery-1-py3-none-any.whl"
    for build in ("first", "second"):
        with zipfile.ZipFile(wheel, "w") as files:
            info = "scsim_recovery-1.dist-info"
            files.writestr("built.py", f"print({build!r})")
            files.writestr(
                f"{info}/METADATA", "Metadata-Version: 2.1\nName: scsim-recovery\nVersion: 1"
            )
            files.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true")
            files.writestr(f"{info}/RECORD", "built.py,,")
        for command in read("aws-launcher.yaml")["setup_commands"][
            : 1 if build == "first" else None
        ]:
            _, *words, _ = shlex.split(command)
            pip = [sys.executable, "-m", "pip", f"--python={python}", "--disable-pip-version-check"]
            subprocess.run([*pip, *words, "--no-index", wheel], check=True)
        assert subprocess.check_output([python, "-B", "-m", "built"], text=True).strip() == build
