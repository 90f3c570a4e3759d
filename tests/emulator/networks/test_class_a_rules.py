"""What a Class A node and its network do, one rule at a time."""

from collections import Counter
from itertools import pairwise

import pytest

from chirprig.scenarios.events.class_a import (
    DownlinkSent,
    FrameReceived,
    MessageFinished,
    NodePlaced,
    RateChanged,
    WindowsClosed,
)
from chirprig.scenarios.events.network import (
    AckHeard,
    AckMissed,
    AnomalyClosed,
    AnomalyRaised,
    ReportDelivered,
    UplinkLost,
    UplinkReceived,
    UplinkSent,
)
from tests.class_a import emulate, of, scenario

SECOND = 1_000_000
UPLINK = 51_456
ACK = 41_216


@pytest.fixture
def play(tmp_path):
    """Run with anomalies at given (node, seconds), and no others."""

    def play(anomalies, duration="5 min", timeline=(), **class_a):
        path = tmp_path / "anomalies.csv"
        path.write_text("node,time\n" + "".join(f"{node},{s:.6f}\n" for node, s in anomalies))
        nodes = 1 + max(node for node, _ in anomalies)
        story = {"anomalies": {"file": str(path)}, "timeline": list(timeline)}
        return emulate(scenario(nodes=nodes, duration=duration, class_a=class_a, **story))

    return play


def causes(events, kind):
    return [event.cause for event in of(events, kind)]


def fates(events):
    return [(event.anomaly, event.fate) for event in of(events, AnomalyClosed)]


def test_a_confirmed_alarm_is_delivered_as_it_ends_and_acked_a_second_later(play):
    events = play([(0, 1)])
    [sent], [delivered] = of(events, UplinkSent), of(events, ReportDelivered)
    [downlink], [heard] = of(events, DownlinkSent), of(events, AckHeard)
    assert (sent.time_us, delivered.time_us) == (SECOND, SECOND + UPLINK)
    assert (downlink.time_us, downlink.frequency_hz) == (2 * SECOND + UPLINK, sent.frequency_hz)
    assert (heard.time_us, heard.window) == (2 * SECOND + UPLINK + ACK, 1)
    assert sent.energy_mj == pytest.approx((89.3 + 3) * 3.3 * 0.051456, abs=1e-6)
    assert of(events, WindowsClosed)[0].energy_mj == pytest.approx(7.6 * 3.3 * 0.041216, abs=1e-6)


def test_an_unconfirmed_alarm_listens_in_two_empty_windows(play):
    events = play([(0, 0)], confirmed=False)
    [closed] = of(events, WindowsClosed)
    assert (closed.time_us, closed.listened_us) == (UPLINK + 2 * SECOND + 196_608, 24_576 + 196_608)
    assert not of(events, DownlinkSent)
    assert of(events, MessageFinished)[0].acked is None


def test_unconfirmed_repeats_keep_their_counter_and_deliver_once(play):
    events = play([(0, 0), (0, 60)], confirmed=False, max_transmissions=3)
    frames = [(frame.frame_counter, frame.repeat) for frame in of(events, FrameReceived)]
    assert frames == [(0, False), (0, True), (0, True), (1, False), (1, True), (1, True)]
    assert len(of(events, ReportDelivered)) == 2


FIRST_ACK_LOST = [{"at": "0 s", "set": {"psi": 1}}, {"at": "2 s", "set": {"psi": 0}}]


def test_one_lost_ack_costs_all_retries_with_chirpstack(play):
    events = play([(0, 0.1)], timeline=FIRST_ACK_LOST)
    assert causes(events, AckMissed) == ["noise"] + ["repeat_ignored"] * 7
    [finished] = of(events, MessageFinished)
    assert (finished.transmissions, finished.delivered, finished.acked) == (8, True, False)
    assert not fates(events)
    gaps = [b.time_us - a.time_us - UPLINK for a, b in pairwise(of(events, UplinkSent))]
    assert all(3 * SECOND <= gap <= 5 * SECOND for gap in gaps)


@pytest.mark.parametrize("server", [{"server": "tts", "rx1_delay": "1 s"}, {"ack_repeats": True}])
def test_one_lost_ack_costs_one_retry_where_repeats_are_acked(play, server):
    [finished] = of(play([(0, 0.1)], timeline=FIRST_ACK_LOST, **server), MessageFinished)
    assert (finished.transmissions, finished.acked) == (2, True)


def test_tts_answers_after_five_seconds_and_only_five_receptions(play):
    events = play([(0, 0)], server="tts", ack_loss=1)
    assert of(events, DownlinkSent)[0].time_us == UPLINK + 5 * SECOND
    assert causes(events, AckMissed) == ["noise"] * 5 + ["repeat_ignored"] * 3


def test_tts_ignores_a_repeat_that_comes_late(play):
    events = play(
        [(0, 0)], server="tts", ack_loss=1, sf=10, duty_cycle="off_time", channels="868.1 MHz"
    )
    assert causes(events, AckMissed) == ["noise"] + ["repeat_ignored"] * 7


def test_retries_step_down_and_the_next_message_starts_afresh(play):
    events = play([(0, 0), (0, 200)], step_down=True, uplink_loss=1)
    assert [sent.sf for sent in of(events, UplinkSent)] == [7, 7, 8, 8, 9, 9, 10, 10] * 2


def test_stepping_down_stops_at_the_slowest_rate_that_carries_the_payload(play):
    events = play([(0, 0)], step_down=True, uplink_loss=1, region="US915", payload="60 bytes")
    assert {sent.sf for sent in of(events, UplinkSent)} == {7, 8}


def test_jitter_comes_on_top_of_the_duty_cycles_pause(play):
    paused = {"duty_cycle": "off_time", "channels": "868.1 MHz", "uplink_loss": 1, "sf": 8}
    plain, jittered = (
        [b.time_us - a.time_us for a, b in pairwise(of(events, UplinkSent))]
        for events in (play([(0, 0)], **paused), play([(0, 0)], retry_jitter="2 s", **paused))
    )
    assert plain == [100 * 92_672] * 7
    assert all(plain[0] < gap < plain[0] + 2 * SECOND for gap in jittered)


BUSY = [(0, 0), (0, 0.3), (0, 0.6)]


def test_a_busy_node_queues_by_default(play):
    delivered = of(play(BUSY), ReportDelivered)
    message_us = UPLINK + SECOND + ACK
    assert [report.time_us for report in delivered] == [UPLINK + n * message_us for n in range(3)]
    assert delivered[1].queue_us == message_us - 300_000


def test_a_busy_node_may_drop(play):
    assert fates(play(BUSY, when_busy="drop")) == [(1, "dropped"), (2, "dropped")]


def test_merged_anomalies_arrive_with_the_next_report_and_no_sooner(play):
    events = play(BUSY, when_busy="merge")
    assert fates(events) == [(2, "merged")]
    assert of(events, AnomalyClosed)[0].time_us == of(events, ReportDelivered)[1].time_us


def test_merged_anomalies_are_lost_with_their_report(play):
    events = play(BUSY, when_busy="merge", uplink_loss=1)
    assert fates(events) == [(0, "lost"), (1, "lost"), (2, "lost")]
    assert len(of(events, MessageFinished)) == 2


def test_a_node_gives_up_or_reports_again_with_a_new_counter(play):
    outage = [{"at": "0 s", "outage": "50 s"}]
    assert fates(play([(0, 1)], timeline=outage)) == [(0, "lost")]
    events = play([(0, 1)], timeline=outage, report_again_after="1 min")
    assert causes(events, UplinkLost) == ["outage"] * 8
    assert [frame.frame_counter for frame in of(events, FrameReceived)] == [1]
    assert of(events, ReportDelivered)[0].transmissions == 9
    assert not fates(events)


def test_an_alarm_waits_for_the_duty_cycle_and_says_how_long(play):
    events = play([(0, 0), (0, 2)], duty_cycle="off_time", channels="868.1 MHz")
    second = of(events, ReportDelivered)[1]
    assert (second.time_us, second.duty_wait_us) == (101 * UPLINK, 100 * UPLINK - 2 * SECOND)


def test_the_gateway_falls_back_on_rx2_and_then_runs_out(play):
    events = play([(0, 0), (1, 0.3), (2, 0.6)], gateway_duty_cycle="off_time", channels="868.1 MHz")
    first, second = of(events, DownlinkSent)[:2]
    assert (first.window, second.window, second.frequency_hz, second.sf) == (1, 2, 869_525_000, 12)
    assert causes(events, AckMissed)[0] == "gateway_duty_cycle"


def test_a_sending_gateway_is_deaf(play):
    events = play([(0, 0), (1, 1.02), (2, 1.08)], max_transmissions=1)
    assert causes(events, UplinkLost) == ["gateway_sending"] * 2


def test_a_frame_finds_no_free_demodulator(play):
    groups = [{"nodes": 1, "sf": sf} for sf in (7, 8, 9)]
    at_once = [(0, 0), (1, 0.001), (2, 0.002)]
    events = play(at_once, confirmed=False, groups=groups, gateways={"demodulators": 2})
    assert [(lost.node, lost.cause) for lost in of(events, UplinkLost)] == [(2, "no_demodulator")]


@pytest.mark.parametrize(("interference", "lost"), [("capture", [1]), ("aloha", [0, 1])])
def test_the_stronger_frame_survives_only_with_capture(play, interference, lost):
    near = [{"nodes": 1, "path_loss": "110 dB"}]
    radio = {"confirmed": False, "channels": "868.1 MHz", "interference": interference}
    events = play([(0, 0), (1, 0.05)], groups=near, **radio)
    assert [event.node for event in of(events, UplinkLost)] == lost


def test_frames_that_only_touch_do_not_collide(play):
    assert not of(play([(0, 0), (1, 0.051456)], confirmed=False, channels="868.1 MHz"), UplinkLost)


def test_colliding_retries_are_marked_as_lockstep(play):
    events = play([(0, 0), (1, 0.01)], duty_cycle="off_time", channels="868.1 MHz", sf=8)
    assert [lost.lockstep for lost in of(events, UplinkLost)] == [False] * 2 + [True] * 14


def test_range_depends_on_the_sf_in_both_directions(play):
    assert set(causes(play([(0, 0)], path_loss="139 dB"), UplinkLost)) == {"out_of_range"}
    assert of(play([(0, 0)], path_loss="139 dB", sf=8), AckHeard)
    assert causes(play([(0, 0)], path_loss="138.4 dB"), AckMissed)[0] == "out_of_range"


def test_auto_takes_the_fastest_sf_with_margin_to_spare(play):
    groups = [{"nodes": 1, "path_loss": f"{loss} dB"} for loss in (128, 129, 135, 170)]
    placed = of(play([(3, 0)], sf="auto", groups=groups), NodePlaced)
    assert [node.sf for node in placed] == [7, 8, 10, 12]
    assert [node.margin_db < 0 for node in placed] == [False, False, False, True]


TWO_GATEWAYS = {"gateways": [{}, {"x": "1 km"}], "path_loss": ["121 dB", "115 dB"]}


def test_copies_from_several_gateways_make_one_frame(play):
    events = play([(0, 0)], server="tts", **TWO_GATEWAYS)
    [frame] = of(events, FrameReceived)
    heard = [(each.gateway, each.rssi_dbm, each.snr_db) for each in frame.receptions]
    assert heard == [(1, -101, 16), (0, -107, 10)]
    assert len(of(events, UplinkReceived)) == 2
    assert [event.gateway for event in of(events, ReportDelivered) + of(events, DownlinkSent)] == [
        1,
        1,
    ]


def test_chirpstack_spreads_acks_over_good_gateways(play):
    events = play([(0, 5 * n) for n in range(40)], **TWO_GATEWAYS)
    assert min(Counter(sent.gateway for sent in of(events, DownlinkSent))[g] for g in (0, 1)) > 8


def test_the_other_gateway_serves_during_an_outage(play):
    events = play(
        [(0, 1)], timeline=[{"at": "0 s", "outage": "1 min", "gateways": [1]}], **TWO_GATEWAYS
    )
    assert [sent.gateway for sent in of(events, DownlinkSent)] == [0]
    assert not of(events, UplinkLost)


def test_two_gateways_downlinks_can_collide(play):
    groups = [
        {"nodes": 1, "path_loss": ["120 dB", "122 dB"], "channels": "903.9 MHz"},
        {"nodes": 1, "path_loss": ["122 dB", "120 dB"], "channels": "902.3 MHz"},
    ]
    network = {"region": "US915", "server": "tts", "gateways": [{}, {}], "groups": groups}
    assert causes(play([(0, 0), (1, 0.005)], **network), AckMissed)[:2] == ["collision"] * 2


def test_adr_speeds_a_near_node_up_at_the_cost_of_longer_frames(play):
    events = play([(0, 0), (0, 60), (0, 120)], sf="adr", path_loss="126 dB")
    [change] = of(events, RateChanged)
    assert (change.by, change.sf, change.power_dbm) == ("server", 7, 14)
    assert of(events, DownlinkSent)[0].airtime_us == 1_155_072
    assert [sent.airtime_us for sent in of(events, UplinkSent)] == [1_318_912, UPLINK, UPLINK]
    assert all(frame.adr for frame in of(events, FrameReceived))


def test_a_node_that_hears_nothing_restores_its_power_and_then_slows_down(play):
    silence = [{"at": "35 s", "outage": "1 h"}]
    anomalies = [(0, 10 * n) for n in range(170)]
    events = play(anomalies, "30 min", silence, sf="adr", confirmed=False, path_loss="115 dB")
    changes = [change for change in of(events, RateChanged) if change.by == "backoff"]
    assert [(change.sf, change.power_dbm) for change in changes] == [(7, 14), (8, 14), (9, 14)]
    assert [b.time_us - a.time_us for a, b in pairwise(changes)] == [320 * SECOND] * 2


def test_heartbeats_are_periodic_and_share_the_frame_counter(play):
    events = play([(0, 100)], heartbeat="1 min", heartbeat_payload="10 bytes")
    sent = of(events, UplinkSent)
    beats = [uplink for uplink in sent if uplink.kind == "heartbeat"]
    assert [b.time_us - a.time_us for a, b in pairwise(beats)] == [60 * SECOND] * 4
    assert {(beat.confirmed, beat.airtime_us) for beat in beats} == {(False, 61_696)}
    assert [uplink.frame_counter for uplink in sent] == list(range(6))


def test_radio_settings_do_not_move_the_anomalies():
    story = {"mean_interval": "1 min", "bursts": {"nodes": 5, "within": "1 s", "every": "5 min"}}
    other = {"sf": "adr", "when_busy": "drop", "heartbeat": "1 min", "placement": {"disc": "3 km"}}
    first, second = (
        [(e.time_us, e.node, e.burst) for e in of(events, AnomalyRaised)]
        for events in (emulate(scenario(anomalies=story, class_a=radio)) for radio in ({}, other))
    )
    assert len(first) > 100
    assert first == second


def test_the_timeline_changes_the_rate_of_groups_without_their_own():
    groups = [{"nodes": 1, "mean_interval": "10 s"}, {"nodes": 1, "mean_interval": None}]
    busier = [{"at": "30 min", "set": {"anomalies.mean_interval": "10 s"}}]
    story = {"anomalies": {"mean_interval": "1 year"}, "timeline": busier}
    events = emulate(scenario(nodes=3, duration="1 h", class_a={"groups": groups}, **story))
    counts = Counter(raised.node for raised in of(events, AnomalyRaised))
    assert [counts[node] for node in range(3)] == pytest.approx([360, 0, 180], rel=0.2)
