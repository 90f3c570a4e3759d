import pytest

from chirprig.emulator import api


@pytest.fixture(scope="module")
def scenario():
    return api.load("paper", {"duration": "12000 slots", "beta": 0.12})


def test_a_run_its_recording_and_its_events_give_one_result(scenario, tmp_path):
    result = api.run(scenario, record=tmp_path / "run.jsonl")
    assert result.verdict.kind == "agrees"
    assert result.model == api.predict(scenario).figures()
    assert api.check(tmp_path / "run.jsonl").to_json() == result.to_json()
    assert api.check(api.events(scenario)).to_json() == result.to_json()
    assert api.check(tmp_path / "run.jsonl", assume={"psi": 0.05}).verdict.kind == "disagrees"


def test_a_repeat_cannot_stand_in_for_a_missing_event():
    events = list(api.events(api.load("paper", {"duration": "100 slots"})))
    events[50] = events[49]
    result = api.check(events)
    assert (result.verdict.kind, result.events_received) == ("incomplete", 50)


def test_mistakes_are_input_errors(scenario):
    with pytest.raises(api.InputError, match="probability"):
        api.load(scenario, {"beta": 7})
    with pytest.raises(api.InputError, match="speed"):
        api.run(scenario, speed=0)
