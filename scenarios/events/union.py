"""The closed set of events that a stream can hold."""

from chirprig.scenarios.events import network, run

AnyEvent = (
    run.RunStarted
    | run.RunFinished
    | run.PhaseStarted
    | run.BurstStarted
    | run.CommandApplied
    | run.CommandRejected
    | network.AnomalyRaised
    | network.AnomalyClosed
    | network.StateChanged
    | network.UplinkSent
    | network.AckHeard
    | network.AckMissed
    | network.UplinkReceived
    | network.UplinkLost
    | network.ReportDelivered
)
