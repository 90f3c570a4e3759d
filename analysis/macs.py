"""The one place where the analysis chooses by MAC."""

from collections.abc import Callable
from dataclasses import dataclass

from chirprig.analysis.figures import Figures
from chirprig.analysis.ledger import Ledger
from chirprig.analysis.slotted import figures as slotted_figures
from chirprig.analysis.tally import Tally
from chirprig.analysis.verdict import NoModel, Prediction
from chirprig.scenarios.schema import Scenario


@dataclass(frozen=True)
class MacAnalysis:
    ledger: Callable[[Scenario, Tally], Ledger]
    figures: Callable[[Scenario, Tally], Figures]
    predict: Callable[[Scenario], Prediction | NoModel]


def _predict_slotted(scenario: Scenario) -> Prediction | NoModel:
    # Imported on use: SciPy is slow to load, and counting events does not need it.
    from chirprig.analysis.slotted.prediction import predict

    return predict(scenario)


_ANALYSES = {
    "slotted": MacAnalysis(Ledger, slotted_figures.observed_figures, _predict_slotted),
}


def analysis_of(scenario: Scenario) -> MacAnalysis:
    return _ANALYSES[scenario.mac]


def observed_figures(scenario: Scenario, tally: Tally) -> Figures:
    return analysis_of(scenario).figures(scenario, tally)


def predict(scenario: Scenario) -> Prediction | NoModel:
    """The model of a scenario's own settings, without its timeline; or why none applies."""
    return analysis_of(scenario).predict(scenario)
