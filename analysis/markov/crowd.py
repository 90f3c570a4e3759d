"""One slot in the life of a crowd of nodes, known only by their counts.

With a nodes active and b in backoff, the level is n = a + b and the phase is a. In a slot,

    i ~ Binomial(idle, λ) nodes become active, and the level rises by i;
    k ~ Binomial(a + i, α) active nodes send, and the phase becomes a + i − k;
    the level falls by one if exactly one node sent, and neither packet nor ACK was lost.

The crowd is either the whole network, or all but one tagged node that shares its channel.
Transitions past a cap, or out of the levels kept, are left out: the state stays as it was.
"""

import numpy as np

from chirprig.analysis.markov.band import Band
from chirprig.analysis.markov.binomial import Floats, any_of, binomial_table, none_of
from chirprig.analysis.markov.limits import Caps
from chirprig.analysis.markov.parameters import Parameters


class Crowd:
    def __init__(self, parameters: Parameters, caps: Caps, size: int, levels: range) -> None:
        self._parameters = parameters
        self._most_arrivals = min(caps.arrivals, len(levels))
        level = np.arange(levels.start, levels.stop)[:, None]
        self.active = np.arange(caps.active + 1)
        self.idle = size - level
        self.backoff = np.maximum(level - self.active, 0)
        self.exists = self.active <= level
        """False where the phase exceeds the level: padding, which no transition enters."""

    def silence(self) -> Floats:
        """From each state, the probability that nobody in the crowd sends."""
        p = self._parameters
        return (
            none_of(self.idle, p.anomaly_probability * p.active_probability)
            * none_of(self.active, p.active_probability)
            * none_of(self.backoff, p.backoff_probability)
        )

    def attempts(self) -> Floats:
        """From each state, the mean number of senders."""
        p = self._parameters
        ready = self.active + self.idle * p.anomaly_probability
        return np.asarray(ready * p.active_probability + self.backoff * p.backoff_probability)

    def overflow(self) -> Floats:
        """From each state, the probability of a slot that a cap leaves out."""
        p, most = self._parameters, self._most_arrivals
        arrivals = binomial_table(self.idle[:, 0], p.anomaly_probability, 2 * most + 20)
        ready = np.arange(self.active.size + most)
        waiting = binomial_table(ready, 1 - p.active_probability, int(ready[-1]))
        too_many = waiting[:, self.active.size :].sum(axis=1)
        over_active = arrivals[:, : most + 1] @ too_many[np.arange(most + 1)[:, None] + self.active]
        return np.asarray(over_active + arrivals[:, most + 1 :].sum(axis=1, keepdims=True))

    def slot(self, *, quiet: float = 0, clashes: float = 0, alone: float = 0) -> Band:
        """The crowd's transitions, weighted by what the tagged node does in the same slot.

        `quiet` weighs the slots in which it does not send, `clashes` those in which it sends and
        so does one of the crowd, and `alone` those in which only it sends. `slot(quiet=1)` is the
        crowd by itself.
        """
        p = self._parameters
        acked = (1 - p.uplink_loss) * (1 - p.ack_loss)
        unacked = p.uplink_loss + (1 - p.uplink_loss) * p.ack_loss
        # How many backoff nodes send: none, some, exactly one.
        none = none_of(self.backoff, p.backoff_probability)
        some = any_of(self.backoff, p.backoff_probability)
        one = self.backoff * p.backoff_probability
        one = one * none_of(np.maximum(self.backoff - 1, 0), p.backoff_probability)
        # With no active sender, then with one: the weights of keeping and of losing a level.
        keeps = (
            quiet * (1 - one + one * unacked) + clashes * some + alone * none,
            quiet * (some + none * unacked) + clashes,
        )
        falls = (quiet * one * acked, quiet * none * acked)

        levels, phases = self.exists.shape
        most = self._most_arrivals
        arrivals = binomial_table(self.idle[:, 0], p.anomaly_probability, most)
        sending = binomial_table(np.arange(phases + most), p.active_probability, phases + most)
        ready = self.active[:, None, None] + np.arange(most + 1)[:, None]
        senders = ready - self.active
        chance = np.where(senders >= 0, sending[ready, senders], 0)

        blocks = np.zeros((levels, phases, most + 2, phases))
        collision = np.where(senders >= 2, chance * (quiet + clashes), 0)
        np.multiply(arrivals[:, None, :, None], collision, out=blocks[:, :, 1:])
        for count in (0, 1):
            before, arrived, after = np.nonzero(senders == count)
            weight = arrivals[:, arrived] * chance[before, arrived, after]
            blocks[:, before, arrived + 1, after] += weight * keeps[count][:, before]
            blocks[:, before, arrived, after] += weight * falls[count][:, before]

        blocks[~self.exists] = 0
        blocks[0, :, 0] = 0
        for below_top in range(min(most, levels)):
            blocks[levels - 1 - below_top, :, below_top + 2 :] = 0
        return Band(blocks)
