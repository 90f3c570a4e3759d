"""The fields that we read of the servers' JSON. One type stands for every kind of record."""

from typing import Annotated

import msgspec

_Counter = Annotated[int, msgspec.Meta(ge=0, le=2**32 - 1)]
_Amount = Annotated[int, msgspec.Meta(ge=0, le=10**10)]
_Decibels = Annotated[float, msgspec.Meta(ge=-1e6, le=1e6)]


class _Snake(msgspec.Struct, gc=False):
    pass


class _Camel(msgspec.Struct, gc=False, rename="camel"):
    pass


class Lora(_Camel):
    bandwidth: _Amount = 0
    spreading_factor: _Amount = 0


class Modulation(_Camel):
    lora: Lora | None = None


class TxInfo(_Camel):
    frequency: _Amount = 0
    modulation: Modulation | None = None


class RxInfo(_Camel):
    gateway_id: str = ""
    rssi: _Decibels = 0.0
    snr: _Decibels | None = None
    ns_time: str | None = None
    gw_time: str | None = None
    time: str | None = None


class ChirpStackDevice(_Camel):
    dev_eui: str = ""


class ChirpStackDetails(_Camel):
    device_name: str = ""
    device_profile_name: str = ""
    device_profile_id: str = ""
    application_name: str = ""
    application_id: str = ""
    tenant_name: str = ""
    tenant_id: str = ""
    tags: dict[str, object] | None = None


class ChirpStackIntroduction(_Camel):
    """What is read only of a device's first uplink."""

    device_info: ChirpStackDetails
    region_config_id: str | None = None


class FrameType(_Snake):
    """Newer versions call it `f_type`."""

    m_type: str = ""
    f_type: str = ""


class FrameHeader(_Snake):
    devaddr: str = ""
    f_cnt: _Counter = 0


class FrameContent(_Snake):
    fhdr: FrameHeader | None = None
    f_port: _Amount | None = None
    frm_payload: str | list[object] | None = None
    """Hex, or a list of MAC commands."""


class PhyPayload(_Snake):
    mhdr: FrameType | None = None
    payload: FrameContent | str | None = None


class ApplicationIds(_Snake):
    application_id: str = ""


class EndDeviceIds(_Snake):
    device_id: str = ""
    application_ids: ApplicationIds | None = None
    dev_eui: str | None = None
    join_eui: str | None = None
    dev_addr: str | None = None


class GatewayIds(_Snake):
    gateway_id: str = ""
    eui: str = ""


class Forwarder(_Snake):
    forwarder_gateway_id: str = ""
    forwarder_gateway_eui: str = ""


class RxMetadata(_Snake):
    gateway_ids: GatewayIds | None = None
    packet_broker: Forwarder | None = None
    rssi: _Decibels = 0.0
    channel_rssi: _Decibels = 0.0
    snr: _Decibels | None = None


class TtsLora(_Snake):
    bandwidth: _Amount = 0
    spreading_factor: _Amount = 0


class DataRate(_Snake):
    lora: TtsLora | None = None


class TxSettings(_Snake):
    data_rate: DataRate | None = None
    frequency: _Amount = 0


class NetworkIds(_Snake):
    tenant_id: str = ""


class UplinkMessage(_Snake):
    f_cnt: _Counter = 0
    f_port: _Amount = 0
    frm_payload: str | None = None
    confirmed: bool = False
    rx_metadata: list[RxMetadata] | None = None
    settings: TxSettings | None = None
    received_at: str | None = None
    network_ids: NetworkIds | None = None


class Present(_Snake):
    """An object of which only its being there matters."""


class TtsMessage(_Snake):
    end_device_ids: EndDeviceIds | None = None
    received_at: str | None = None
    uplink_message: UplinkMessage | None = None
    join_accept: Present | None = None
    simulated: bool = False


class Record(TtsMessage):
    # The Things Stack's Storage Integration, and its Console. `data` is also ChirpStack's payload.
    result: TtsMessage | None = None
    error: object = None
    message: object = None
    name: object = None
    data: str | TtsMessage | None = None
    # ChirpStack's events
    device_info: ChirpStackDevice | None = msgspec.field(default=None, name="deviceInfo")
    time: str | None = None
    dev_addr: str | None = msgspec.field(default=None, name="devAddr")
    f_cnt: _Counter | None = msgspec.field(default=None, name="fCnt")
    f_port: _Amount = msgspec.field(default=0, name="fPort")
    dr: _Amount | None = None
    confirmed: bool = False
    rx_info: list[RxInfo] | None = msgspec.field(default=None, name="rxInfo")
    tx_info: TxInfo | None = msgspec.field(default=None, name="txInfo")
    code: object = None
    # ChirpStack's frames
    phy_payload: PhyPayload | None = None
    frame_rx_info: list[RxInfo] | None = msgspec.field(default=None, name="rx_info")
    frame_tx_info: TxInfo | None = msgspec.field(default=None, name="tx_info")
    # ChirpStack v3
    old_dev_eui: object = msgspec.field(default=None, name="devEUI")
