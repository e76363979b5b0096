"""A call takes effect at once and gets its reply, even before its caller is discovered."""

import pytest
from std_srvs.srv import Trigger

from support.driver_node import NodeRig
from tray_planner.ros.runtime import services
from tray_planner.station import InputError


@pytest.fixture
def rig(tmp_path):
    with NodeRig(tmp_path, "trajectory") as rig:
        yield rig


def call_undiscovered(rig, count):
    """Our node is told that discovery has not happened, as the real race is rare."""
    rig.node.calls._knows_a_caller = lambda _: False
    actions, answers = [], []
    rig.node.serve_trigger("halt", lambda: actions.append("halt") or "halted")
    client = rig.client(Trigger, "halt")
    rig.wait(client.service_is_ready)
    for _ in range(count):
        answers.append(client.call_async(Trigger.Request()))
        rig.wait(lambda: len(actions) == len(answers))
    return answers


def test_the_action_is_done_at_once_and_the_reply_waits_for_discovery(rig, monkeypatch):
    monkeypatch.setattr(services, "CALLER_PATIENCE", 600)
    (answer,) = call_undiscovered(rig, 1)
    ticks = []
    rig.node.every(0.01, lambda: ticks.append(None))
    rig.wait(lambda: len(ticks) > 10)
    assert not answer.done()

    del rig.node.calls._knows_a_caller
    rig.wait(answer.done)
    assert (answer.result().success, answer.result().message) == (True, "halted")


def test_a_caller_that_never_shows_is_answered_in_the_end(rig, monkeypatch):
    monkeypatch.setattr(services, "CALLER_PATIENCE", 0.05)
    (answer,) = call_undiscovered(rig, 1)
    rig.wait(answer.done)
    assert answer.result().success


def test_a_flood_of_undiscovered_callers_does_not_pile_up(rig, monkeypatch):
    monkeypatch.setattr(services, "CALLER_PATIENCE", 600)
    *held, last = call_undiscovered(rig, services.MOST_HELD_REPLIES + 1)
    rig.wait(last.done)
    assert not any(answer.done() for answer in held)


@pytest.mark.parametrize("error", [InputError("no such tray"), KeyError("a bug")])
def test_a_handler_that_raises_still_replies(rig, error):
    def fail():
        raise error

    rig.node.serve_trigger("fail", fail)
    reply = rig.call(Trigger, "fail")
    assert not reply.success
    assert str(error) in reply.message
    assert ("internal error" in reply.message) == isinstance(error, KeyError)
