"""Reasons why a run may look better than the network is, which no confidence bound covers."""

from collections.abc import Iterator
from itertools import pairwise

from chirprig.analysis.requirements.evidence import LEAST_BLOCKS, Doubt, Evidence
from chirprig.analysis.wording import duration_us
from chirprig.scenarios.units import HOUR_US

_NOTICEABLE_BACKLOG = 0.001
"""As a share of the run's length."""


def doubts(evidence: Evidence) -> Iterator[Doubt]:
    if doubt := unplayed_timeline(evidence):
        yield doubt
    if evidence.bursts_due and not evidence.counts["bursts"]:
        yield without_bursts(evidence)
    if (radio := evidence.budget_in_play) and evidence.length_us < LEAST_BLOCKS * HOUR_US:
        reason = f"each {radio} starts with a full hourly budget, which this traffic may exhaust"
        dilutes = " (though a longer run dilutes the script)" if evidence.is_story else ""
        yield Doubt(reason + dilutes, LEAST_BLOCKS * HOUR_US)
    if evidence.is_story:
        return
    if _delays_grow(evidence):
        yield Doubt("delays were still growing when the run ended", 4 * evidence.length_us)
    if evidence.length_us < LEAST_BLOCKS * evidence.slowest_us:
        reason = f"the run is short beside its slowest alarm ({duration_us(evidence.slowest_us)})"
        yield Doubt(reason, 2 * LEAST_BLOCKS * evidence.slowest_us)


def unplayed_timeline(evidence: Evidence, young_us: int = 0) -> Doubt | None:
    """`young_us` is how long it takes to tell what has become of an alarm."""
    scenario = evidence.scenario
    last_us = max((scenario.to_us(entry.at) for entry in scenario.timeline), default=None)
    if last_us is None or last_us + young_us < scenario.duration_us:
        return None
    reason = f"the run ends before the timeline's entry at {duration_us(last_us)} has played out"
    return Doubt(reason, last_us + max(2 * young_us, last_us // 10))


def without_bursts(evidence: Evidence) -> Doubt:
    scenario, regular = evidence.scenario, evidence.scenario.anomalies.bursts
    needed_us = 2 * evidence.length_us
    if regular:
        first_us = scenario.to_us(regular.first) if regular.first else 0
        needed_us = max(needed_us, first_us + scenario.to_us(regular.every))
    return Doubt("the run ended before a burst had played out", needed_us)


def _delays_grow(evidence: Evidence) -> bool:
    cells = evidence.total.cells_between(0, evidence.total.end_us)
    means_us = []
    for quarter in range(4):
        part = [
            cell.paoii
            for cell in cells[len(cells) * quarter // 4 : len(cells) * (quarter + 1) // 4]
        ]
        waiting = [each for ages in part for each in ages.waiting.items()]
        total_us = sum(ages.delivered_sum_us for ages in part) + sum(a * n for a, n in waiting)
        count = sum(ages.delivered.count() + ages.waiting.count() for ages in part)
        means_us.append(total_us / max(count, 1))
    # The last quarter's delays are cut short by the end of the run.
    rising = all(before < after for before, after in pairwise(means_us[:3]))
    floor_us = max(2 * means_us[0], _NOTICEABLE_BACKLOG * evidence.length_us)
    return rising and min(means_us[2:]) > floor_us
