"""The network server: which frames are news, and which get a downlink, where and when."""

from collections.abc import Sequence
from random import Random

from chirprig.gateway.adr import RateAdvisor
from chirprig.gateway.concentrator import Concentrator
from chirprig.scenarios.class_a_plan import Plan
from chirprig.scenarios.events.base import Emit
from chirprig.scenarios.events.class_a import FrameReceived, Reception
from chirprig.scenarios.lora.airtime import downlink_us
from chirprig.scenarios.lora.frames import (
    LINK_ADR_REQUEST_BYTES,
    RX2_AFTER_RX1_US,
    Downlink,
    Reply,
    Uplink,
)
from chirprig.scenarios.lora.regions import DataRate
from chirprig.scenarios.lora.sensitivity import REQUIRED_SNR_DB

_GOOD_LINK_MARGIN_DB = 10


class _Session:
    """What the server remembers of one node."""

    __slots__ = ("advisor", "frame_counter", "heard_us", "receptions")

    def __init__(self, advisor: RateAdvisor | None) -> None:
        self.advisor = advisor
        self.frame_counter = -1
        self.receptions = 0
        self.heard_us = 0


class NetworkServer:
    def __init__(
        self, plan: Plan, gateways: Sequence[Concentrator], random: Random, emit: Emit
    ) -> None:
        self._plan = plan
        self._profile = plan.server
        self._gateways = gateways
        self._random = random
        self._emit = emit
        self._rx1_rates = [plan.region.rx1_rate(rate) for rate in plan.region.uplink_rates]
        self._airtimes_us: dict[tuple[int, int], int] = {}
        self._sessions = [
            _Session(
                RateAdvisor(len(group.rates) - 1, group.power_steps, plan.server.adr_margin_db)
                if group.settings.sf == "adr"
                else None
            )
            for group in plan.group_of_each_node()
        ]

    def receive(self, uplink: Uplink, receptions: tuple[Reception, ...]) -> Reply | None:
        """Take the gateways' copies of one uplink, strongest first, and decide on a reply."""
        session, rate, channel = self._sessions[uplink.node], uplink.rate, uplink.channel
        repeat = uplink.frame_counter == session.frame_counter
        self._emit(
            FrameReceived(
                uplink.end_us,
                uplink.node,
                uplink.kind,
                uplink.frame_counter,
                repeat,
                uplink.confirmed,
                uplink.adr is not None,
                uplink.payload_bytes,
                channel.index,
                channel.frequency_hz,
                rate.sf,
                rate.bandwidth_khz,
                rate.dr,
                uplink.end_us - uplink.start_us,
                receptions,
            )
        )
        command = None
        if repeat:
            if not self._answers_repeat(session, uplink.end_us):
                return None
        else:
            session.frame_counter, session.receptions = uplink.frame_counter, 1
            if session.advisor and uplink.adr:
                snr_db = max(reception.snr_db for reception in receptions)
                command = session.advisor.advise(uplink.adr, rate.sf, uplink.frame_counter, snr_db)
        session.heard_us = uplink.end_us
        if not (uplink.confirmed or command or uplink.wants_downlink):
            return None
        return Reply(uplink, self._candidates(receptions, rate.sf), uplink.confirmed, command)

    def transmit(self, reply: Reply, window: int, time_us: int) -> Downlink | None:
        """A receive window opens: send the reply if a gateway can. Every downlink starts here."""
        frequency_hz, rate, airtime_us = self._window(reply, window)
        for index in reply.gateways:
            gateway = self._gateways[index]
            obstacle = gateway.obstacle(frequency_hz, time_us, airtime_us)
            if obstacle is None:
                power_dbm, end_us = gateway.power_dbm(frequency_hz), time_us + airtime_us
                downlink = Downlink(
                    reply, index, window, frequency_hz, rate, power_dbm, time_us, end_us
                )
                gateway.send(downlink)
                return downlink
            if index == reply.gateways[0]:
                reply.obstacle = obstacle
            # A better gateway's RX2 goes before a worse one's RX1.
            if window == 1 and index != reply.gateways[-1]:
                rx2_hz, _, rx2_us = self._window(reply, 2)
                if gateway.obstacle(rx2_hz, time_us + RX2_AFTER_RX1_US, rx2_us) is None:
                    break
        return None

    def _window(self, reply: Reply, window: int) -> tuple[int, DataRate, int]:
        """The frequency, rate and airtime that a reply would have."""
        if window == 1:
            frequency_hz, rate = reply.uplink.channel.rx1_hz, self._rx1_rates[reply.uplink.rate.dr]
        else:
            frequency_hz, rate = self._plan.region.rx2_hz, self._plan.rx2_rate
        option_bytes = LINK_ADR_REQUEST_BYTES if reply.command else 0
        airtime_us = self._airtimes_us.get((rate.dr, option_bytes))
        if airtime_us is None:
            airtime_us = downlink_us(rate.sf, rate.bandwidth_khz, 0, option_bytes)
            self._airtimes_us[rate.dr, option_bytes] = airtime_us
        return frequency_hz, rate, airtime_us

    def _answers_repeat(self, session: _Session, time_us: int) -> bool:
        profile = self._profile
        session.receptions += 1
        if profile.answered_receptions and session.receptions > profile.answered_receptions:
            return False
        return (
            profile.repeat_gap_us is None
            or time_us - session.heard_us <= profile.rx1_delay_us + profile.repeat_gap_us
        )

    def _candidates(self, receptions: tuple[Reception, ...], sf: int) -> list[int]:
        if len(receptions) == 1:
            return [receptions[0].gateway]
        ranked = sorted(receptions, key=lambda reception: -reception.snr_db)
        if self._profile.gateway_choice == "ranked":
            return [reception.gateway for reception in ranked]
        good_db = REQUIRED_SNR_DB[sf] + _GOOD_LINK_MARGIN_DB
        good = [reception for reception in ranked if reception.snr_db >= good_db] or ranked[:1]
        return [good[int(self._random.random() * len(good))].gateway]
