"""Home Assistant's discovery messages for a station."""

import hashlib
import re
from collections.abc import Iterator
from typing import Any

from railnoised import Record
from railnoised_plugins.mqtt.protocol import topics
from railnoised_plugins.mqtt.protocol.encoding import compact

_UNITS = {"degC": "°C", "degrees": "°"}
_CLASSES = {"dB": "sound_pressure", "m/s": "wind_speed", "degC": "temperature", "hPa": "pressure"}
_BAND = re.compile(r"L.*_[\d.]+")


def announcements(
    record: Record, root: str, watches: list[dict[str, Any]], every: float
) -> dict[str, bytes]:
    """Each entity's configuration by its topic. `root` is the station's own topic."""
    station = record.name
    node = _identifier(station)
    shared = {
        "device": {"identifiers": [f"railnoised_{node}"], "name": station, "model": "railnoised"},
        "availability_topic": f"{root}/{topics.ONLINE}",
        "availability_template": "{{ 'online' if value_json.online else 'offline' }}",
    }
    found = {}
    for component, key, entity in (*_sensors(record, root, every), *_states(root, watches)):
        name = _identifier(key)
        configuration = {**entity, "unique_id": f"railnoised/{node}/{name}", **shared}
        found[f"homeassistant/{component}/{node}/{name}/config"] = compact(configuration).encode()
    return found


def _sensors(record: Record, root: str, every: float) -> Iterator[tuple[str, str, dict[str, Any]]]:
    for instrument in record.instruments():
        for name, quantity in record.quantities(instrument).items():
            if _BAND.fullmatch(name):
                continue
            entity = {
                "name": f"{instrument} {name}",
                "state_topic": f"{root}/{topics.stream_of(topics.ROWS, instrument)}",
                "value_template": f"{{{{ value_json['values'].get('{name}', [none])[-1] }}}}",
                "unit_of_measurement": _UNITS.get(quantity.unit, quantity.unit),
                # A silent instrument must not go on showing its last level.
                "expire_after": round(2 * every) + 120,
            }
            if quantity.unit in _CLASSES:
                entity["device_class"] = _CLASSES[quantity.unit]
            yield "sensor", f"{instrument}/{name}", entity


def _states(root: str, watches: list[dict[str, Any]]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    status = {"state_topic": f"{root}/{topics.STATUS}"}
    problem = "{{ 'OFF' if value_json.healthy and not value_json.alerts else 'ON' }}"
    entity = {"name": "Problem", "device_class": "problem", "value_template": problem}
    yield "binary_sensor", "problem", entity | status
    for place, watch in enumerate(watches):
        entity = {
            "name": _watch_name(watch),
            "value_template": f"{{{{ value_json.watches[{place}].verdict }}}}",
        }
        yield "sensor", f"watch-{place + 1}", entity | status


def _watch_name(watch: dict[str, Any]) -> str:
    name, rule = watch.get("name") or watch["instrument"], watch["rule"]
    return str(name) if name and rule in name else " ".join(filter(None, (name, rule)))


def _identifier(name: str) -> str:
    """Only the characters that Home Assistant allows, yet different for each name."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return name if plain == name else f"{plain}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"
