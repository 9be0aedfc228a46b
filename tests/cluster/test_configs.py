"""The files for a cloud pass the checks that Ray makes before it touches one."""

import shlex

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
    words = shlex.split(shlex.split(job["entrypoint"])[-1].partition("||")[0])
    assert words[:2] == ["scsim", "run"]
    options = run.make_context("run", words[2:]).params
    (head,) = job["rayClusterSpec"]["headGroupSpec"]["template"]["spec"]["containers"]
    assert options["resume"]
    assert options["output"].is_relative_to(head["volumeMounts"][0]["mountPath"])
