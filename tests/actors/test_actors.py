"""The actors in-process, with scripted solvers."""

import pickle

import numpy as np
from support import scripted
from support.scripted import RAISES, TICK, Dice, Walk, job

from kfactor.actors.instances import InstanceActor
from kfactor.actors.messages import Call, Order, Reply, SavedState
from kfactor.actors.population import PopulationActor


def test_a_fault_spoils_only_its_own_order():
    orders = [Order(job("bp", c=c), 5, 6) for c in (2, RAISES, 3)]
    reply = InstanceActor().advance(Call(Dice, orders, 60))
    before, fault, after = (result.fault for result in reply.results)
    assert before is after is None
    assert fault.reason.endswith(", in sample: ZeroDivisionError: no luck")


def test_orders_beyond_the_time_are_left_untouched():
    orders = [Order(job("bp", lam, delay=0.01), 0, 1) for lam in range(5)]
    assert InstanceActor().advance(Call(Dice, orders, 0.001)).started == 1


def test_a_population_is_held_between_calls_and_goes_before_new_orders():
    actor, first, second = PopulationActor(), job("population", 1), job("population", 2)
    batches = [actor.advance(Call(Walk, [Order(first, 0)], 60)).results[0].batch]
    while batches[-1].stop < 40:
        reply = actor.advance(Call(Walk, [Order(second, 0)], 60))
        batches.append(reply.results[0].batch)
        assert reply.started == (batches[-1].stop == 40)
    joined = np.concatenate([batch.samples["error"] for batch in batches])
    np.testing.assert_array_equal(joined, scripted.expected(first.point, 40))


def test_samples_between_a_snapshot_and_the_start_are_replayed_in_silence():
    actor, work = PopulationActor(), job("population")
    saved_states = {work.point: SavedState(10, {"path": scripted.expected(work.point, 10)})}
    call, batches = Call(Walk, [Order(work, 30, keep_after=0)], 60, saved_states=saved_states), []
    while not (reply := actor.advance(call)).saved_states:
        batches.append(reply.results[0].batch)
        call = Call(None, [], 60)
    batches = [batch for batch in (*batches, reply.results[0].batch) if batch]
    assert (batches[0].start, sum(batch.seconds for batch in batches)) == (30, 10 * TICK)
    at, state = reply.saved_states[work.point]
    np.testing.assert_array_equal(state["path"], scripted.expected(work.point, at))


def test_only_states_travel_out_of_band():
    work, state = job("bp"), {"path": np.arange(1000.0)}
    results = InstanceActor().advance(Call(Dice, [Order(work, 0, 1)], 1)).results
    buffers = []
    packed = pickle.dumps(
        Reply(results, 1, {work.point: SavedState(3, state)}), 5, buffer_callback=buffers.append
    )
    assert len(buffers) == 1
    reply = pickle.loads(packed, buffers=buffers)
    assert np.shares_memory(reply.saved_states[work.point].arrays["path"], state["path"])
    assert reply.results[0].batch.samples["error"] == scripted.draw(work.point, 0)
