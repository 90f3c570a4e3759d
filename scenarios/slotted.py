"""The `slotted` section: the paper's protocol, with the paper's values as defaults."""

from typing import Annotated

from pydantic import Field

from chirprig.scenarios import units
from chirprig.scenarios.fields import PositiveTimeUs, Probability, Quantity, Section


class Slotted(Section):
    slot_us: PositiveTimeUs = Field(default=50_000, alias="slot")
    energy_mj: Annotated[float, Field(ge=0), Quantity(units.ENERGY)] = Field(
        default=1.0, alias="energy"
    )
    payload_bits: Annotated[float, Field(gt=0), Quantity(units.SIZE)] = Field(
        default=32.0, alias="payload"
    )
    active_probability: Probability = 0.9
    backoff_probability: Probability = 0.15
    uplink_loss: Probability = 0.1
    ack_loss: Probability = 0.2
