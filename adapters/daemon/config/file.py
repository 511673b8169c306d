"""Makes a `Config` from the command line and the TOML file. The command line wins."""

import math
from collections.abc import Mapping, Sequence
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

from ktstream import Alarm, KalmanTakens

from ...errors import UsageError
from ...messages.topics import check_filter, fits, has_forbidden
from ...mqtt.broker import PASSWORD_VARIABLE, parse_broker
from ...settings import MOST_STEPS, RATE_UNITS, Outlook, filter_options, parse_duration, parse_horizon
from ...store import default_folder
from ..output.topics import Output
from .checks import Check, anything, checked, flag, one_of, read_toml, text, texts, whole
from .home_assistant import parse_api
from .model import DISCOVERY_PREFIX, Config, DaemonLimits, Rule
from .rules import LIMIT_KEYS

OUTPUT_PASSWORD_VARIABLE = "KTSTREAM_OUTPUT_PASSWORD"


def _pattern(value: Any) -> str:
    return check_filter(text(value))


def _patterns(value: Any) -> list[str]:
    return [check_filter(pattern) for pattern in texts(value)]


def _seconds(value: Any) -> float:
    if (seconds := parse_duration(str(value)).total_seconds()) <= 0:
        raise UsageError("must be longer than nothing")
    return seconds


def _horizon(value: Any) -> int | timedelta:
    return parse_horizon(value) if isinstance(value, str) else whole(0, MOST_STEPS)(value)


def _step(value: Any) -> timedelta:
    return timedelta(seconds=_seconds(value))


def _rate(value: Any) -> str | None:
    return ("s" if value else None) if isinstance(value, bool) else one_of(*RATE_UNITS)(value)


def _time_field(value: Any) -> str:
    return "" if value is False else text(value)


def _address(value: Any) -> str:
    return str(value) if type(value) is int else text(value)


def _filter_option(name: str, value: Any) -> Any:
    filter_options({name: value})
    return value


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise UsageError(f"must be a number, not {value!r}")
    return float(value)


def _delay(value: Any) -> int | timedelta:
    return parse_duration(value) if isinstance(value, str) else whole(0, 1_000_000)(value)


_OUTPUT = {"topic": text, "status_topic": text, "format": one_of("record", "number"), "retain": flag}
_TOPIC_RULE = {"match": _pattern, "ignore": flag, "fields": _patterns, "time": _time_field, "key": texts}
_STREAM_RULE: dict[str, Check] = {"match": _pattern, "ignore": flag, "unavailable_after": _seconds, "unit": text}
_STREAM_RULE |= {
    "device_class": text,
    "state_class": one_of("measurement", "total", "total_increasing", "measurement_angle"),
}
_STREAM_RULE |= {"above": _number, "below": _number, "hysteresis": _number, "delay_on": _delay, "delay_off": _delay}
_LIMITS = {
    "payload_bytes": whole(1, 1 << 28),
    "depth": whole(1, 200),
    "fields": whole(1, 1_000_000),
    "backlog": whole(10, 20_000),  # twice this may await acknowledgement, which must be less than a receipt's life
    "streams": whole(1, 10_000_000),
    "streams_in_memory": whole(1, 10_000_000),
    "one_off_streams": _seconds,
}


def _read(path: Path) -> dict[str, Any]:
    """Return the file's tables, all present and all checked."""

    def file(value: Any) -> Path:
        try:
            return path.parent / Path(text(value)).expanduser()
        except RuntimeError:
            raise UsageError(f"{value!r} starts with a home folder that does not exist") from None

    broker = {"url": text, "username": text, "password_file": file, "ca_file": file, "cert_file": file}
    broker |= {"key_file": file, "verify": flag, "client_id": text}
    connection = {**broker, "protocol": one_of("auto", "5", "3.1.1"), "qos": whole(0, 1)}
    filters = {name: partial(_filter_option, name) for name in KalmanTakens().options}
    tables: dict[str, Mapping[str, Check]] = {
        "input": {"topics": _patterns, "rebirth": flag, **connection},
        "output": {**_OUTPUT, **connection},
        "filter": filters,
        "limits": _LIMITS,
    }
    rules: dict[str, Mapping[str, Check]] = {"topic": _TOPIC_RULE, "stream": {**_STREAM_RULE, **filters}}
    top: dict[str, Check] = {"state": file, "horizon": _horizon, "http": _address, "home_assistant": flag}
    top |= {"discovery_prefix": text, "step": _step, "rate": _rate}
    top |= {"home_assistant_url": text, "home_assistant_token_file": file, "entities": texts}

    given = checked(read_toml(path), {**top, **dict.fromkeys([*tables, *rules], anything)}, "the top of the file")
    for name, checks in tables.items():
        given[name] = checked(given.get(name, {}), checks, f"[{name}]")
    for name, checks in rules.items():
        given[name] = _rules(given.get(name, []), checks, name)
    return given


def _rules(entries: Any, checks: Mapping[str, Check], name: str) -> tuple[Rule, ...]:
    if not isinstance(entries, list):
        raise UsageError(f"write each rule under its own [[{name}]], with two brackets")
    rules = []
    for number, entry in enumerate(entries, 1):
        settings = checked(entry, checks, where := f"[[{name}]] number {number}")
        if "match" not in settings:
            raise UsageError(f'{where} does not say what it is for: add a line like match = "sensors/#"')
        if settings.keys() & {"above", "below"}:
            try:
                Alarm(**{name: settings[name] for name in settings.keys() & LIMIT_KEYS})
            except ValueError as error:
                raise UsageError(f"{where}: {error}") from None
        options = filter_options({name: settings[name] for name in settings.keys() & KalmanTakens().options})
        rules.append(Rule(settings.pop("match"), settings | options))
    return tuple(rules)


def load_config(
    path: Path | None,
    url: str | None = None,
    topics: Sequence[str] = (),
    options: Mapping[str, Any] | None = None,
    **flags: Any,
) -> Config:
    """Combine the file, if any, with the arguments. `flags` are top-level keys, each None unless it was given."""
    try:
        given = _read(path) if path else {}
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None
    if isinstance(flags.get("horizon"), int):
        given.pop("step", None)  # it went with the file's horizon
    given |= {name: value for name, value in flags.items() if value is not None}

    source, target = given.get("input", {}), given.get("output", {})
    file_url, file_topics = source.pop("url", None), source.pop("topics", ())
    rebirth = source.pop("rebirth", False)
    if not (url := url or file_url):
        raise UsageError("no broker is named: give mqtt://HOST:PORT, or set url under [input] in a --config file")
    api = parse_api(given.get("home_assistant_url"), given.get("home_assistant_token_file"), given.get("entities", ()))
    if not (topics := topics or file_topics) and not api:
        raise UsageError(
            "no topic is named: give one such as 'sensors/#', in quotes, set topics under [input], or give "
            "--home-assistant-url"
        )
    output = Output(**{key: target.pop(key) for key in _OUTPUT if key in target})
    if target and "url" not in target:
        raise UsageError(f"{path}: {next(iter(target))} in [output] is for a separate broker: set url there too")
    if topics and all(output.is_own(topic) for topic in topics):
        raise UsageError(f"{topics[0]!r} is where results go, and is never read: choose another input or output topic")
    outlook = Outlook.of(given.get("horizon"), given.get("step"), given.get("rate"))
    prefix = given.get("discovery_prefix", DISCOVERY_PREFIX).rstrip("/")
    if not prefix or prefix.startswith("$") or has_forbidden(prefix) or not fits(prefix):
        raise UsageError(f"the discovery prefix {prefix[:80]!r} is empty, too long, or holds +, # or a leading $")
    return Config(
        broker=parse_broker(url, password_variable=PASSWORD_VARIABLE, **source),
        topics=tuple(map(check_filter, topics)),
        state=given.get("state") or default_folder(),
        output_broker=parse_broker(password_variable=OUTPUT_PASSWORD_VARIABLE, **target) if target else None,
        output=output,
        horizon=outlook.ahead or outlook.horizon,
        step=outlook.step,
        rate=outlook.rate,
        http=given.get("http"),
        home_assistant=given.get("home_assistant", False) or api is not None,
        options=filter_options({**given.get("filter", {}), **(options or {})}),
        topic_rules=given.get("topic", ()),
        stream_rules=given.get("stream", ()),
        limits=DaemonLimits(**given.get("limits", {})),
        discovery_prefix=prefix,
        rebirth=rebirth,
        api=api,
        limit=given.get("limit", {}),
    )
