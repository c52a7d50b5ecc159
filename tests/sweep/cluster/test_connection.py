"""`run --address`, on a real cluster of several nodes on this machine."""

import http.server
import os
import signal
import socket
import sys
import threading

import pytest
from support.sweeps import ENDLESS, Command, assert_same

from kfactor.actors.messages import Fault, Reply
from kfactor.sweep import InputError, run
from kfactor.sweep.cluster import driver
from kfactor.sweep.commands.running import execute
from kfactor.sweep.scheduler.checkpoints import Checkpoints
from kfactor.sweep.scheduler.loop import Intervals
from kfactor.sweep.scheduler.pool import Started

pytestmark = pytest.mark.usefixtures("no_ray")

REFINED = {
    "grid": {"k": 2, "c": 2, "lam": [1, 4, 7, 10], "estimator": ["block", "symbol"]},
    "bp": {"n": 100, "instances": 100},
    "population": {"n": 20_000, "max_iterations": 100},
    "refine": {"points": 3},
}
NODE = {"num_cpus": 1, "memory": 2 << 30, "object_store_memory": 80 << 20}
NODE |= {"include_log_monitor": False, "no_monitor": True}


@pytest.fixture
def cluster(monkeypatch):
    from ray._private.node import Node
    from ray.cluster_utils import Cluster

    monkeypatch.setattr(Node, "start_api_server", lambda *_, **__: None)
    monkeypatch.setattr("ray._private.utils.get_dashboard_dependency_error", ImportError)
    terminate = signal.getsignal(signal.SIGTERM)
    # Quicker than Ray's default, but as there, calls fail seconds before a node is declared dead.
    watch = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 1500}
    cluster = Cluster(initialize_head=True, head_node_args=NODE | {"_system_config": watch})
    yield cluster
    cluster.shutdown()
    signal.signal(signal.SIGTERM, terminate)


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("http://127.0.0.1:8265", "kfactor submit"),
        ("127.0.0.1", "HOST:PORT"),
        ("127.0.0.1:99999", "HOST:PORT"),
        ("", "HOST:PORT"),
    ],
)
def test_a_malformed_address_is_refused(tmp_path, address, cause):
    with pytest.raises(InputError, match=cause):
        run(ENDLESS, tmp_path / "store", address=address)


def test_an_address_without_a_cluster_is_refused_before_a_store_is_made(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=r"no Ray cluster answers .* refused"):
            run(ENDLESS, tmp_path / "store", address=f"127.0.0.1:{closed.getsockname()[1]}")
    with http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler) as web:
        threading.Thread(target=web.handle_request, daemon=True).start()
        with pytest.raises(InputError, match="not a Ray cluster's head"):
            run(ENDLESS, tmp_path / "store", address=f"127.0.0.1:{web.server_port}")
    assert not (tmp_path / "store").exists()


class Disturbance:
    """Kills an actor, removes a node and adds another, each while workers have calls out.

    Replies are held back while it waits for Ray, so the sweep cannot end first on any machine.
    """

    def __init__(self, cluster, wait):
        self.cluster, self.wait = cluster, wait
        self.held, self.homes, self.faults, self.replies = [], {}, [], []
        self.steps, self.pool, self.waiting = self.script(), None, lambda: False
        self.holding = False

    def __call__(self, pool, seconds):
        self.pool = pool
        while not self.waiting():
            self.holding, self.waiting = next(self.steps, (False, lambda: True))
        events, self.held = self.held + list(self.wait(pool, seconds)), []
        for event in events:
            if isinstance(event.news, Started):
                self.homes[event.worker] = event.news.node
            elif isinstance(event.news, Fault):
                self.faults.append(event.news.cause)
            elif self.holding:
                self.held.append(event)
            else:
                self.replies.append(self.homes[event.worker])
        return [event for event in events if not (self.holding and isinstance(event.news, Reply))]

    def some_work(self):
        goal = len(self.replies) + 9
        return False, lambda: len(self.replies) < goal

    def script(self):
        def where(_):
            return os.getpid(), sys.modules["kfactor.actors.population"].__file__

        yield True, lambda: len(self.homes) < 3
        yield self.some_work()
        victim = next(iter(self.pool._actors.values())).__ray_call__.remote(where).future()
        yield True, lambda: not victim.done()
        pid, self.code = victim.result()
        os.kill(pid, signal.SIGKILL)
        yield False, lambda: not self.faults
        yield True, lambda: len(self.homes) < 4
        yield self.some_work()
        self.cluster.remove_node(next(iter(self.cluster.worker_nodes)), allow_graceful=False)
        self.added = self.cluster.add_node(**NODE).node_id
        yield True, lambda: self.added not in self.homes.values()


@pytest.mark.long
def test_lost_actors_and_nodes_change_no_bit(cluster, tmp_path, monkeypatch):
    from kfactor.sweep.cluster.ray_pool import RayPool

    calm, disturbed = tmp_path / "calm", tmp_path / "disturbed"
    run(REFINED, calm, address=cluster.address, workers=1)
    assert not driver.attached()

    too_large = REFINED | {"population": {"n": 5e8}}
    with pytest.raises(InputError, match=r"population\.n .* the largest node"):
        run(too_large, tmp_path / "none", address=cluster.address)
    (tmp_path / "spec.toml").write_text(ENDLESS)
    with monkeypatch.context() as patch:
        patch.setenv("RAY_AUTH_TOKEN", "0" * 64)
        words = ("run", "spec.toml", "-o", "none", "--address", cluster.address)
        with Command(*words, folder=tmp_path) as command:
            code, _, errors = command.finish()
    assert code == 2 and "token" in errors and "Traceback" not in errors

    for _ in range(2):
        cluster.add_node(**NODE)
    disturbance = Disturbance(cluster, RayPool.wait)
    monkeypatch.setattr(RayPool, "wait", lambda pool, seconds: disturbance(pool, seconds))
    monkeypatch.setattr(Checkpoints, "cost", lambda *_: 0.0)
    intervals = Intervals(step=0.01, commit=0.2, checkpoint=0.02)
    outcome = execute(
        REFINED, disturbed, address=cluster.address, time_limit=500, intervals=intervals
    )

    assert outcome.complete and not outcome.failures and len(outcome.results) > 16
    assert disturbance.faults == ["other", "node"]
    assert disturbance.added in disturbance.replies
    assert "py_modules" in disturbance.code, "workers run the code that the driver sent"
    assert_same(calm, disturbed)
