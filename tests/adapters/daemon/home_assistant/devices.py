"""Discovery configs in the styles of the programs that send them."""

BRIDGE = "zigbee2mqtt/bridge/state"


def zigbee(name, field, platform="sensor", /, **more):
    """Return the topic and config of one field of a Zigbee2MQTT device."""
    topics = (BRIDGE, f"zigbee2mqtt/{name}/availability")
    return f"homeassistant/{platform}/{name}/{field}/config", {
        "availability": [{"topic": topic, "value_template": "{{ value_json.state }}"} for topic in topics],
        "availability_mode": "all",
        "device": {"identifiers": [f"zigbee2mqtt_{name}"], "name": name.capitalize(), "model": "Test device"},
        "origin": {"name": "Zigbee2MQTT"},
        "state_topic": f"zigbee2mqtt/{name}",
        "unique_id": f"{name}_{field}_zigbee2mqtt",
        "value_template": "{{ value_json.%s }}" % field,  # noqa: UP031
        **more,
    }


def measures(device_class, unit, state_class="measurement"):
    return {"device_class": device_class, "unit_of_measurement": unit, "state_class": state_class}


def esphome(node, sensor, **more):
    return f"homeassistant/sensor/{node}/{sensor}/config", {
        "~": node,
        "name": sensor.capitalize(),
        "stat_t": f"~/sensor/{sensor}/state",
        "avty_t": "~/status",
        "uniq_id": f"ESP{node}{sensor}",
        "dev": {"ids": f"mac{node}", "name": node.capitalize(), "cns": [["mac", "020000000001"]]},
        **more,
    }


def whole_device(name):
    """One config for a meter with two sensors, the second of which scales its number."""
    return f"homeassistant/device/{name}/config", {
        "dev": {"ids": [name], "name": name.capitalize()},
        "o": {"name": "a gateway"},
        "stat_t": f"meters/{name}",
        "avty": [{"t": f"meters/{name}/link", "pl_avail": "up", "pl_not_avail": "down"}],
        "cmps": {
            "volts": {
                "p": "sensor",
                "uniq_id": f"{name}v",
                "dev_cla": "voltage",
                "unit_of_meas": "V",
                "val_tpl": "{{ value_json['L1'].u | float }}",
            },
            "total": {
                "p": "sensor",
                "uniq_id": f"{name}e",
                "dev_cla": "energy",
                "unit_of_meas": "kWh",
                "stat_cla": "total_increasing",
                "val_tpl": "{{ (value_json.wh / 1000) | round(3) }}",
            },
        },
    }


def tasmota(name, readings):
    config = {"ip": "192.0.2.1", "dn": name.capitalize(), "fn": [None] * 8, "hn": name, "mac": "0200000000AB"}
    config |= {"md": "Generic", "ty": 0, "if": 0, "ofln": "Offline", "onln": "Online", "sw": "14.0.0", "t": name}
    config |= {"state": ["OFF", "ON", "TOGGLE", "HOLD"], "ft": "%prefix%/%topic%/", "tp": ["cmnd", "stat", "tele"]}
    config |= {"rl": [0] * 8, "swc": [-1] * 8, "swn": [None] * 8, "btn": [0] * 8, "lk": 0, "lt_st": 0, "ver": 1}
    config |= {"so": dict.fromkeys(["4", "11", "13", "17", "20", "30", "68", "73", "82", "114", "117"], 0)}
    base = "tasmota/discovery/0200000000AB"
    return [(f"{base}/config", config), (f"{base}/sensors", {"sn": readings, "ver": 1})]
