"""From the tallies of a scenario's replications to a finding on each of its requirements."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from chirprig.analysis.class_a.figures import band_uses
from chirprig.analysis.requirements import causes
from chirprig.analysis.requirements.doubts import doubts, without_bursts
from chirprig.analysis.requirements.evidence import Doubt, Evidence, Gauge
from chirprig.analysis.requirements.finding import LEVEL, Finding, Status, Unit, figure_text
from chirprig.analysis.requirements.jams import LongRun
from chirprig.analysis.requirements.node_costs import WorstNode, airtime_share, battery_drain
from chirprig.analysis.requirements.shares import FailureShare
from chirprig.analysis.requirements.shortfall import rounded_up, shortfall
from chirprig.analysis.tally import Tally
from chirprig.analysis.verdict import NoModel
from chirprig.analysis.wording import counted, duration, duration_us, percent, sentence
from chirprig.scenarios.fields import MAX_TIME_US
from chirprig.scenarios.schema import Scenario
from chirprig.scenarios.units import SECOND_US, YEAR_US, write_time


def judge_requirements(
    scenario: Scenario, tallies: Sequence[Tally], level: float = LEVEL, flaw: str | None = None
) -> list[Finding]:
    """`tallies` holds one for each replication, with all its phases.

    `level` is the chance of a wrong `met`; whoever looks more than once must split it between the
    looks. `flaw` says why the runs are not the scenario's own in full, and rules out `met`.
    """
    if not scenario.requirements.names:
        return []
    judge = _Judge(Evidence(scenario, tallies), level, flaw)
    return [judge.finding(name) for name in scenario.requirements.names]


@dataclass(frozen=True)
class _Case:
    """A requirement, as an allowance on a gauge."""

    name: str
    demand: str
    unit: Unit
    target: float
    allowed: float
    gauge: Gauge
    figure: Callable[[float], float]
    """From the gauge's scale to the user's."""
    seen: str
    causes: Callable[[], Iterable[str]]
    doubt: Doubt | None = None
    exact: float | None = None
    """The gauge's true value in the steady state."""
    breach: str | None = None
    """What was seen that breaks the requirement whatever the statistics."""
    replicable: bool = True

    def text(self, reading: float) -> str:
        return figure_text(self.figure(reading), self.unit, self.target)


class _Judge:
    def __init__(self, evidence: Evidence, level: float, flaw: str | None) -> None:
        self._evidence = evidence
        self._scenario = evidence.scenario
        self._level = level
        self._flaw = flaw
        self._long_run = LongRun(evidence) if self._scenario.mac == "slotted" else None

    def finding(self, name: str) -> Finding:
        wanted, to_us = self._scenario.requirements, self._scenario.to_us
        if name == "collapse_time" and wanted.collapse_time:
            return self._collapse(to_us(wanted.collapse_time))
        if name == "battery_life" and wanted.battery_life:
            return self._decide(self._battery(to_us(wanted.battery_life)))
        if name == "duty_cycle" and wanted.duty_cycle:
            return self._decide(self._duty_cycle(wanted.duty_cycle))
        if name == "delivery_ratio":
            return self._decide(self._share(name, Decimal(str(wanted.delivery_ratio)), None))
        percentile = next(each for each in wanted.percentiles if each.key == name)
        return self._decide(self._share(name, percentile.share, to_us(percentile.limit)))

    def _share(self, name: str, share: Decimal, limit_us: int | None) -> _Case:
        evidence = self._evidence
        gauge = FailureShare(evidence, limit_us)
        what = "delivered" if limit_us is None else f"within {_as_given(limit_us)}"
        seen = f"{gauge.failures:,} of {counted(gauge.alarms, 'alarm')} "
        seen += "undelivered" if limit_us is None else "late"
        if gauge.bursts:
            seen += f" ({gauge.burst_failures:,} of {gauge.burst_alarms:,} in "
            seen += f"{counted(gauge.bursts, 'burst')})"
        seen += self._layouts_seen()
        doubt = without_bursts(evidence) if evidence.bursts_due and not gauge.bursts else None
        if evidence.length_us < 2 * gauge.young_us and (limit_us is not None or not gauge.alarms):
            doubt = Doubt("most alarms were too young to tell at the end", 10 * gauge.young_us)
        return _Case(
            name,
            f"{(100 * share).normalize():f}% {what}",
            "share",
            float(share),
            float(1 - share),
            gauge,
            lambda failed: 1 - failed,
            seen,
            lambda: causes.late_causes(evidence, gauge, limit_us),
            doubt,
            self._long_run.late_share(limit_us) if self._long_run and limit_us else None,
        )

    def _battery(self, life_us: int) -> _Case:
        gauge = battery_drain(self._evidence)
        years = life_us / YEAR_US
        return _Case(
            "battery_life",
            f"at least {_as_given(life_us)}",
            "years",
            years,
            1 / years,
            gauge,
            lambda drain: 1 / drain if drain > 0 else math.inf,
            self._uplinks_seen(),
            lambda: causes.cost_causes(self._evidence, gauge, battery=True),
            self._silent_nodes(gauge),
            replicable=not self._evidence.layout_by_chance,
        )

    def _duty_cycle(self, allowed: float) -> _Case:
        scenario, gauge = self._scenario, airtime_share(self._evidence)
        breach, doubt = None, self._silent_nodes(gauge)
        if scenario.mac == "class_a":
            uses = band_uses(scenario.class_a_plan(), self._evidence.total, "node")
            if (busiest := max((use.share for use in uses), default=0)) > allowed:
                breach = f"a node sent for {figure_text(busiest, 'share', allowed)} of one hour"
        elif listed := scenario.anomalies.listed:
            doubt = Doubt(f"anomalies.{listed} may load some nodes more than their mean")
        return _Case(
            "duty_cycle",
            f"at most {percent(allowed, 6)}",
            "share",
            allowed,
            allowed,
            gauge,
            lambda share: min(share, 1.0),
            self._uplinks_seen(),
            lambda: causes.cost_causes(self._evidence, gauge, battery=False),
            doubt,
            self._long_run.airtime_share() if self._long_run else None,
            breach,
            not self._evidence.layout_by_chance,
        )

    def _silent_nodes(self, gauge: WorstNode) -> Doubt | None:
        reason = "some nodes sent nothing, so what their messages cost is not known"
        return None if gauge.dearest.all() else Doubt(reason, 4 * self._evidence.length_us)

    def _uplinks_seen(self) -> str:
        uplinks = counted(self._evidence.counts["uplinks"], "uplink")
        return f"{uplinks} by {counted(self._scenario.nodes, 'node')}{self._layouts_seen()}"

    def _layouts_seen(self) -> str:
        if not self._evidence.layout_by_chance:
            return ""
        runs = len(self._evidence.tallies)
        return " in this seed's layout" if runs == 1 else f" in {runs:,} random layouts"

    def _decide(self, case: _Case) -> Finding:
        gauge, estimate = case.gauge, case.gauge.estimate
        at_most = case.name == "duty_cycle"
        finding = Finding(
            case.name, case.demand, "not-shown", "", case.unit, case.target, at_most=at_most
        )
        if estimate is None:
            if doubt := self._doubt(case):
                return self._doubted(finding, doubt)
            reason = f"there is nothing to judge by: {case.seen}"
            return replace(finding, reason=reason, replications_help=True)
        least, most = float(gauge.least(self._level)), float(gauge.most(self._level))
        low, high = sorted((case.figure(least), case.figure(most)))
        finding = replace(
            finding,
            estimate=case.figure(estimate),
            low=low,
            high=high,
            margin=1 - most / case.allowed,
            estimate_margin=1 - estimate / case.allowed,
        )
        jam = self._long_run.jam if self._long_run else None
        misses_exactly = case.exact is not None and case.exact > case.allowed
        if case.breach or least > case.allowed:
            reason = case.breach or f"{case.seen}; at best {case.text(least)}"
            finding = replace(finding, status="failed", reason=reason)
        elif case.exact is not None and misses_exactly and jam:
            reason = f"in the long run the exact model gives {case.text(case.exact)}"
            finding = replace(finding, status="failed", reason=reason)
        elif doubt := self._doubt(case):
            finding = self._doubted(finding, doubt)
        elif most <= case.allowed and not misses_exactly:
            return replace(finding, status="met", reason=f"{case.seen}; at worst {case.text(most)}")
        else:
            finding = self._undecided(finding, case, estimate, most)
        if finding.status == "failed" or estimate > case.allowed:
            of_jam = [sentence(jam)] if jam else []
            finding = replace(finding, causes=(*of_jam, *case.causes()))
        return _without_margin(finding)

    def _doubt(self, case: _Case) -> Doubt | None:
        if self._flaw:
            return Doubt(self._flaw)
        of_jams = self._long_run.doubt() if self._long_run else None
        found = [case.doubt, *doubts(self._evidence), of_jams]
        return max(filter(None, found), key=lambda d: d.duration_us or math.inf, default=None)

    def _doubted(self, finding: Finding, doubt: Doubt) -> Finding:
        if doubt.duration_us is None or doubt.duration_us > MAX_TIME_US:
            return replace(finding, reason=doubt.reason)
        needed_us = rounded_up(doubt.duration_us)
        reason = f"{doubt.reason}; run for {duration_us(needed_us)} or more"
        return replace(finding, reason=reason, needed_us=needed_us)

    def _undecided(self, finding: Finding, case: _Case, estimate: float, most: float) -> Finding:
        reason = f"{case.seen}; it may be as bad as {case.text(most)}"
        if case.exact is not None and estimate <= case.allowed < case.exact:
            reason = f"{case.seen}, but in the long run the exact model gives "
            return replace(finding, reason=reason + case.text(case.exact), replications_help=True)
        more = shortfall(self._evidence, case.gauge, case.allowed, self._level, case.replicable)
        return replace(
            finding,
            reason=f"{reason}; {more.advice}",
            needed_us=more.needed_us,
            replications_help=case.replicable,
            replications_needed=more.replications,
        )

    def _collapse(self, least_us: int) -> Finding:
        assert self._long_run is not None
        demand = f"at least {_as_given(least_us)}"
        finding = Finding("collapse_time", demand, "not-shown", "", "s", least_us / SECOND_US)
        if self._long_run.is_scripted:
            reason = "the exact model knows only random anomalies: no bursts, file or timeline"
            return replace(finding, reason=reason)
        if isinstance(model := self._long_run.model, NoModel):
            return replace(finding, reason=model.reason)
        time_s = model.collapse_slots * self._scenario.time_step_us / SECOND_US
        margin = 1 - finding.target / time_s
        status: Status = "met" if margin >= 0 else "failed"
        when = f"after {duration(time_s)} on average" if math.isfinite(time_s) else "never"
        reason = f"by the exact model, 90% of the nodes are stuck {when}"
        if status == "met" and self._flaw:
            return replace(finding, reason=self._flaw)
        return replace(
            finding,
            status=status,
            reason=reason,
            estimate=time_s,
            low=time_s,
            high=time_s,
            margin=margin,
            estimate_margin=margin,
            causes=tuple(self._collapse_causes()) if status == "failed" else (),
        )

    def _collapse_causes(self) -> Iterable[str]:
        scenario = self._scenario
        attempts = scenario.nodes * scenario.slotted.backoff_probability
        if attempts > 1:
            yield (
                f"With every node in backoff, {attempts:.3g} of them send in each slot, and most "
                "slots are collisions (slotted.backoff_probability)."
            )
        yield from causes.repeat_causes(self._evidence)


def _without_margin(finding: Finding) -> Finding:
    """Whoever ranks by margin must not take a bound that is in doubt for a good one."""
    return replace(finding, margin=min(finding.margin or 0.0, 0.0))


def _as_given(time_us: int) -> str:
    """Unrounded, as a limit must be."""
    if time_us > YEAR_US and time_us % (YEAR_US // 100) == 0:
        return f"{time_us / YEAR_US:,.12g} years"
    return "1 year" if time_us == YEAR_US else write_time(time_us)
