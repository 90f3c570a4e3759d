"""Each kind of export, written from a plain list of uplinks and with none of the product's code."""

import base64
import csv
import io
import json
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

START = datetime(2026, 1, 5, 10, tzinfo=UTC)
TENANT, APPLICATION, PROFILE = (f"{n * 8}-{n * 4}-4{n * 3}-8{n * 3}-{n * 12}" for n in "123")


@dataclass(frozen=True)
class Up:
    """`heard` is (gateway, RSSI, SNR)."""

    device: int = 0
    at_s: float = 0
    counter: int = 0
    sf: int = 7
    khz: int = 125
    hz: int = 868_100_000
    data: bytes = b"\xa1\0\x0c\x5f"
    confirmed: bool = False
    heard: tuple = ((0, -97, 7.5),)
    name: str = ""
    session: int = 0

    @property
    def eui(self):
        return f"70b3d57e{self.device:08x}"

    @property
    def address(self):
        return f"{self.session + 1:02x}{self.device:06x}"

    @property
    def label(self):
        return self.name or f"smoke-{self.device}"

    @property
    def time(self):
        return (START + timedelta(seconds=self.at_s)).isoformat()


def series(counters, every_s=600, **keys):
    """One device's uplinks, sent when their counters are due."""
    first = Up(**keys)
    return [replace(first, at_s=first.at_s + every_s * n, counter=n) for n in counters]


def _set(**fields):
    return {key: value for key, value in fields.items() if value}


def _rx_info(up):
    return [
        _set(gatewayId=f"02{gateway:014x}", uplinkId=4711, nsTime=up.time, rssi=rssi, snr=snr)
        | {"channel": 1, "location": {}, "context": "AA9CQA==", "crcStatus": "CRC_OK"}
        for gateway, rssi, snr in up.heard
    ]


def _tx_info(up):
    lora = {"bandwidth": up.khz * 1000, "spreadingFactor": up.sf, "codeRate": "CR_4_5"}
    return {"frequency": up.hz, "modulation": {"lora": lora}}


def chirpstack_join(up):
    device = {
        **{"tenantId": TENANT, "tenantName": "demo", "applicationId": APPLICATION},
        **{"applicationName": "alarms", "deviceProfileId": PROFILE, "deviceProfileName": "smoke"},
        **{"deviceName": up.label, "devEui": up.eui, "deviceClassEnabled": "CLASS_A"},
        "tags": {"floor": "2"},
    }
    return {"deduplicationId": TENANT, "time": up.time, "deviceInfo": device, "devAddr": up.address}


def chirpstack_event(up):
    return chirpstack_join(up) | {
        **{"adr": False, "dr": 12 - up.sf, "fCnt": up.counter, "fPort": 10},
        **{"confirmed": up.confirmed, "data": base64.b64encode(up.data).decode()},
        **{"object": {"note": "a } and a {"}, "rxInfo": _rx_info(up), "txInfo": _tx_info(up)},
    }


def chirpstack_frame(up):
    header = {"devaddr": up.address, "f_ctrl": {"adr": False}, "f_cnt": up.counter, "f_opts": []}
    frame = {
        "mhdr": {"m_type": f"{'C' if up.confirmed else 'Unc'}onfirmedDataUp", "major": "LoRaWANR1"},
        "mic": [1, 2, 3, 4],
        "payload": {"fhdr": header, "f_port": 10, "frm_payload": up.data.hex()},
    }
    return {"phy_payload": frame, "tx_info": _tx_info(up), "rx_info": _rx_info(up)}


def tts_message(up):
    time = up.time.replace("+00:00", "Z")
    heard = [
        {"gateway_ids": {"gateway_id": f"gw-{gateway}", "eui": f"02{gateway:014X}"}}
        | _set(timestamp=1_000_000, rssi=rssi, channel_rssi=rssi, snr=snr, received_at=time)
        | {"uplink_token": "ChMKEQoFZ3ctYTESCAIAAAAAAAChEMCEPRoLCKCq7soGEJXVxBgggJTr3AM="}
        for gateway, rssi, snr in up.heard
    ]
    lora = {"bandwidth": up.khz * 1000, "spreading_factor": up.sf, "coding_rate": "4/5"}
    return {
        "end_device_ids": {
            **{"device_id": up.label, "application_ids": {"application_id": "alarms"}},
            **{"dev_eui": up.eui.upper(), "dev_addr": up.address.upper()},
        },
        "correlation_ids": ["gs:uplink:01KE6S3ZQ0A1B2C3D4E5F6G7H8"],
        "received_at": time,
        "uplink_message": _set(
            f_port=10,
            f_cnt=up.counter,
            frm_payload=base64.b64encode(up.data).decode(),
            decoded_payload={"alarm": True, "battery_v": 3.167},
            rx_metadata=heard,
            settings={"data_rate": {"lora": lora}, "frequency": str(up.hz)},
            received_at=time,
            confirmed=up.confirmed,
            network_ids={"net_id": "000013", "tenant_id": "ttn"},
        ),
    }


def line(value):
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")) + "\n"


def _array(values):
    return json.dumps(list(values), ensure_ascii=False, indent=4)


def chirpstack_capture(ups):
    topic = f"application/{APPLICATION}/device/{{}}/event/up "
    return "".join(topic.format(up.eui) + line(chirpstack_event(up)) for up in ups)


def tts_capture(ups):
    return "".join(f"v3/alarms@ttn/devices/d{up.device}/up {line(tts_message(up))}" for up in ups)


def events_tab(ups):
    """Newest first, with other events between."""
    status = {"time": ups[0].time, "deviceInfo": chirpstack_join(ups[0])["deviceInfo"], "margin": 7}
    return _array([status, *map(chirpstack_event, reversed(ups))])


def console(ups):
    """The Console shows each uplink once for each component that it passed."""
    names = ("as.up.data.forward", "ns.up.data.process")
    return _array({"name": n, "time": u.time, "data": tts_message(u)} for u in ups for n in names)


def table(ups, delimiter=",", headings=True):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    if headings:
        names = (
            "deduplication_id time tenant_id tenant_name application_id application_name "
            "device_profile_id device_profile_name device_name dev_eui tags dev_addr adr dr f_cnt "
            "f_port confirmed data object rx_info tx_info"
        )
        writer.writerow(names.split())
    for up in ups:
        time = up.time.replace("T", " ").removesuffix(":00")
        who = (TENANT, "demo", APPLICATION, "alarms", PROFILE, "smoke", up.label, up.eui)
        frame = (up.address, "f", 12 - up.sf, up.counter, 10, "ft"[up.confirmed])
        radio = (json.dumps(_rx_info(up)), json.dumps(_tx_info(up)))
        payload = (f"\\x{up.data.hex()}", "null")
        writer.writerow((TENANT, time, *who, '{"floor": "2"}', *frame, *payload, *radio))
    return text.getvalue()


def table_without(ups, *columns):
    rows = list(csv.reader(io.StringIO(table(ups))))
    kept = [place for place, name in enumerate(rows[0]) if name not in columns]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([row[place] for place in kept] for row in rows)
    return text.getvalue()


def masked_storage(ups, *fields):
    """The Storage Integration's answer with a field mask that keeps only these."""
    messages = list(map(tts_message, ups))
    for message in messages:
        kept = message["uplink_message"].items()
        message["uplink_message"] = {key: value for key, value in kept if key in fields}
    return "".join(line({"result": message}) for message in messages)


EXPORTS = {
    "chirpstack capture": chirpstack_capture,
    "tts capture": tts_capture,
    "capture without topics": lambda ups: "".join(line(chirpstack_event(up)) for up in ups),
    "events tab": events_tab,
    "frames tab": lambda ups: _array(map(chirpstack_frame, ups)),
    "table": table,
    "table with semicolons": lambda ups: table(ups, ";"),
    "table without headings": lambda ups: table(ups, headings=False),
    "storage": lambda ups: "".join(line({"result": tts_message(up)}) + "\n" for up in ups),
    "ttn-lw-cli": lambda ups: _array(map(tts_message, ups)),
    "ttn-lw-cli on one line": lambda ups: line([tts_message(up) for up in ups]),
    "console": console,
}
