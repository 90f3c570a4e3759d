"""The closed set of events that a stream can hold."""

from chirprig.scenarios.events import backend, class_a, network, run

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
    | class_a.GatewayPlaced
    | class_a.NodePlaced
    | class_a.FrameReceived
    | class_a.DownlinkSent
    | class_a.WindowsClosed
    | class_a.MessageFinished
    | class_a.RateChanged
    | backend.DeviceListed
    | backend.ItemQueued
    | backend.ItemSent
    | backend.ItemDeferred
    | backend.ItemHeard
    | backend.ItemAnswered
    | backend.ItemDropped
)
