"""Ray's own autoscaler, with its provider that starts nodes on the head's machine."""

import json
import shutil

import pytest
from support.hosts import ROOT, WARM, network, require
from support.jobs import until
from support.sweeps import ENDLESS, assert_same

from kfactor.sweep import run

pytestmark = [pytest.mark.clusters, pytest.mark.usefixtures("no_ray")]

SMALL, LARGE, STORE = 300 << 20, 2 << 30, 80 << 20
HEAD_ID = "f" * 51 + "00000"
#: With its worker, this needs more than a small node has.
BIG_POINT = "[grid]\nk = 2\nc = 2\nlam = 20\n[bp]\nn = 500_000\ninstances = 1\n"
#: Keeps a file of the live nodes' memory in MB, at less cost than a new driver for each look.
WATCH = """
import json, os, ray, time
ray.init(address="auto", logging_level="ERROR", log_to_driver=False)
while True:
    sizes = sorted(int(n["Resources"]["memory"]) >> 20 for n in ray.nodes() if n["Alive"])
    with open("draft", "w") as file:
        json.dump(sizes, file)
    os.replace("draft", "nodes.json")
    time.sleep(0.5)
"""


def kind(memory, most):
    resources = {"CPU": 1, "memory": memory, "object_store_memory": STORE}
    return {"resources": resources, "node_config": {}, "min_workers": 0, "max_workers": most}


def cluster_file(version):
    provider = {"type": "external", "module": "sized_nodes.Provider"}
    provider |= {"use_node_id_as_ip": True, "disable_node_updaters": True}
    provider |= {"disable_launch_config_check": True, "head_node_id": HEAD_ID}
    kinds = {"ray.head.default": kind(SMALL, 0), "small": kind(SMALL, 1), "large": kind(LARGE, 1)}
    lists = "initialization setup head_setup worker_setup head_start_ray worker_start_ray"
    return {f"{name}_commands": [] for name in lists.split()} | {
        "cluster_name": "growing",
        "provider": provider | {"launch_multiple": version == 2},
        "available_node_types": kinds,
        "head_node_type": "ray.head.default",
        "max_workers": 2,
        "upscaling_speed": 4.0,
        "idle_timeout_minutes": 0.3,
        "auth": {},
        "docker": {},
        "file_mounts": {},
        "cluster_synced_files": [],
    }


@pytest.mark.parametrize("version", [2, 1])
def test_a_sweep_grows_the_cluster_waits_for_a_larger_node_and_lets_it_shrink(tmp_path, version):
    require()
    (tmp_path / "cluster.json").write_text(json.dumps(cluster_file(version)))
    (tmp_path / "endless.toml").write_text(ENDLESS)
    (tmp_path / "big.toml").write_text(BIG_POINT)
    run(BIG_POINT, tmp_path / "local", workers=1, progress=False)
    settings = WARM | {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": "5" * 64}
    scaler = {"RAY_FAKE_CLUSTER": "1", "RAY_enable_autoscaler_v2": str(version - 1)}
    scaler |= {"RAY_CLOUD_INSTANCE_ID": HEAD_ID, "RAY_OVERRIDE_NODE_ID_FOR_TESTING": HEAD_ID}
    scaler |= {"RAY_NODE_TYPE_NAME": "ray.head.default", "AUTOSCALER_UPDATE_INTERVAL_S": "2"}

    def nodes():
        file = tmp_path / "nodes.json"
        return json.loads(file.read_text()) if file.exists() else []

    with network(tmp_path, head="home") as [head]:
        shutil.copy(ROOT / "tests/support/sized_nodes.py", tmp_path / "site")
        words = ["ray", "start", "--head", "--include-dashboard=false", "--num-cpus=1"]
        words += [f"--memory={SMALL}", f"--object-store-memory={STORE}"]
        head.run(*words, "--autoscaling-config=cluster.json", **settings, **scaler)
        head.start("python", "-c", WATCH, log="watch.log", **settings)
        until(lambda: nodes() == [300])

        def sweep(name, *more):
            words = ["kfactor", "run", f"{name}.toml", "-o", name, "--address=auto", *more]
            return head.start(*words, log=f"{name}.log", **settings)

        def while_running(process, name, condition):
            def reached():
                assert process.poll() is None, (tmp_path / f"{name}.log").read_text()
                return condition()

            until(reached, seconds=600)

        big = sweep("big")
        while_running(big, "big", lambda: nodes() == [300, 2048])
        assert big.wait(timeout=900) == 0
        assert_same(tmp_path / "local", tmp_path / "big")
        until(lambda: nodes() == [300])

        endless = sweep("endless", "--workers=2")
        while_running(endless, "endless", lambda: len(nodes()) == 2)
        while_running(endless, "endless", lambda: "2 workers" in head.run("cat", "endless.log"))
        head.hang_up(endless)
        until(lambda: nodes() == [300])
