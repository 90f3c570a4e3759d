"""The report of a search for settings that meet the requirements."""

from collections.abc import Iterator, Sequence

from matplotlib.figure import Figure

from chirprig.analysis.result import Result
from chirprig.analysis.search.result import SearchResult
from chirprig.analysis.search.trial import Trial, delay_share
from chirprig.analysis.views.plots import format_ruler
from chirprig.analysis.views.report.delays import Delays, delay_blocks
from chirprig.analysis.views.report.drawing import (
    GREEN,
    INK,
    RED,
    canvas,
    chart,
    legend_below,
    listed,
)
from chirprig.analysis.views.report.page import (
    Answer,
    Block,
    Chart,
    Note,
    Page,
    Paragraph,
    Section,
    Span,
)
from chirprig.analysis.views.report.provenance import assumptions, reproduction
from chirprig.analysis.views.report.run import description_of, evidence_sections, key_figures
from chirprig.analysis.views.report.terminal import blocks_of
from chirprig.analysis.views.search import (
    COSTS,
    answer_parts,
    search_answer,
    search_facts,
    search_notes,
    trade_basis,
    trade_table,
)
from chirprig.analysis.wording import counted, duration_us, percent
from chirprig.scenarios.schema import Scenario
from chirprig.scenarios.text import printable


def search_page(
    result: SearchResult,
    example: Result | None,
    safe: Scenario | None = None,
    command: str | None = None,
) -> Page:
    """`example` is one run of the best settings, for the charts."""
    given, best = result.scenario, result.best
    blocks: list[Block] = [key_figures(given, best.figures)] if best else []
    blocks += blocks_of(*answer_parts(result))
    blocks += (Note([Span(printable(note))]) for note in search_notes(result))
    scenarios = {"Scenario as given": given}
    sections = []
    if result.trade:
        trade = [_trade_chart(result), *blocks_of(trade_table(result))]
        sections.append(Section("Delay against energy", trade))
    if example and example.scenario:
        scenarios["Winner" if result.confirmed else "Nearest"] = example.scenario
        sections += _example_sections(example)
        sections.append(assumptions(example.scenario, "These include the settings in the answer."))
    else:
        sections.append(assumptions(given, "These are the settings as given."))
    if safe:
        scenarios["Safe choice"] = safe
    return Page(
        "optimisation",
        printable(given.name),
        description_of(given),
        f"{counted(given.nodes, 'node')} · {search_facts(result)}",
        Answer("good" if result.confirmed else "bad", search_answer(result).rstrip(".:"), blocks),
        [*sections, reproduction(list(scenarios.items()), given.seed, command)],
    )


def _example_sections(example: Result) -> Iterator[Section]:
    scenario, tally = example.scenario, example.tally
    assert scenario is not None
    assert tally is not None
    remark = Paragraph.of(
        f"From here on, the figures are of one more run of these settings, of "
        f"{duration_us(tally.span_us)} on seed {scenario.seed}. The answer does not rest on it."
    )
    delays = Delays("observed", scenario, tally.paoii, example.prediction)
    yield Section("PAoII", [remark, *delay_blocks([delays], scenario)])
    yield from evidence_sections(example)


def _trade_chart(result: SearchResult) -> Chart:
    scenario, cost = result.scenario, COSTS[result.scenario.mac]
    share = percent(delay_share(scenario), 9)

    def points(trials: Sequence[Trial]) -> tuple[list[float], list[float]]:
        pairs = [(each.delay_s, each.figures[cost.key]) for each in trials]
        known = [(delay_s, price) for delay_s, price in pairs if delay_s and price is not None]
        return [delay_s for delay_s, _ in known], [price for _, price in known]

    def draw() -> Figure:
        figure = canvas(3.3)
        panel = figure.subplots()
        changes = result.best.changes if result.best else None
        ring = {"mfc": "none", "mec": INK, "mew": 1.3, "ms": 13}
        for label, trials, marker, look in (
            ("tried briefly", result.screened, ".", {"color": "#b9c3ce"}),
            ("looks good", [t for t in result.trade if t.looks_good], "o", {"color": GREEN}),
            ("misses one", [t for t in result.trade if not t.looks_good], "X", {"color": RED}),
            ("as given", [t for t in result.trade if not t.changes], "s", ring),
            ("chosen", [t for t in result.trade if t.changes == changes], "o", ring),
        ):
            if (found := points(trials))[0]:
                panel.plot(*found, marker, **look, **listed(label))
        panel.set(xscale="log", xlabel=f"PAoII {share}", title=cost.label, xmargin=0.08)
        low_s, high_s = panel.get_xlim()
        panel.set(xlim=(low_s, max(high_s, 110 * low_s)), ylim=(0, 1.1 * panel.get_ylim()[1]))
        format_ruler(panel.xaxis, "s", log=True)
        format_ruler(panel.yaxis, cost.unit, log=False)
        panel.grid()
        legend_below(figure, panel)
        return figure

    caption = (
        f"The shortlist's estimates are from {trade_basis(result)}, and are no verdicts. "
        f"A setting that never delivers {share} of the alarms has no mark."
    )
    return chart(draw, caption)
