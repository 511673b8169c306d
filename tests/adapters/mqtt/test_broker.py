import asyncio
import sys

import pytest

from ktstream.adapters.errors import UsageError
from ktstream.adapters.mqtt.broker import parse_broker
from ktstream.adapters.mqtt.running import loop_factory


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("pi.local", "mqtt://pi.local:1883"),
        ("MQTTS://me@Pi.local/", "mqtts://pi.local:8883"),
        ("ws://[::1]:9001/mqtt", "ws://[::1]:9001/mqtt"),
    ],
)
def test_addresses(url, shown):
    assert str(parse_broker(url)) == shown


@pytest.mark.parametrize("url", ["http://h", "mqtt://", "mqtt://h:0", "mqtt://h:x", "mqtt://a..b", "sensors/#", "h/x"])
def test_a_bad_address_shows_the_right_form(url):
    with pytest.raises(UsageError, match="write mqtt://HOST:PORT"):
        parse_broker(url)


@pytest.mark.parametrize("url", ["mqtt://me:hush@h", "me:hush@h", "mqtt://me:hush/#1@h", "wss://h/?token=hush"])
def test_a_secret_in_the_address_is_refused_without_being_repeated(url):
    with pytest.raises(UsageError) as caught:
        parse_broker(url)
    assert "hush" not in str(caught.value)


def test_the_password_comes_from_a_file_or_the_environment_and_is_never_shown(tmp_path, monkeypatch):
    monkeypatch.setenv("KTSTREAM_PASSWORD", "hush")
    (tmp_path / "password").write_bytes(b"\xef\xbb\xbf quiet \r\n")
    broker = parse_broker("mqtt://farm%40cloud@h")
    assert (broker.username, broker.password) == ("farm@cloud", "hush")
    assert "hush" not in f"{broker} {broker!r}"
    assert parse_broker("mqtt://me@h", password_file=tmp_path / "password").password == " quiet "


def test_certificates_without_tls_are_a_mistake(tmp_path):
    with pytest.raises(UsageError, match="write mqtts://"):
        parse_broker("mqtt://h", ca_file=tmp_path / "ca.pem")


def test_windows_gets_the_selector_loop(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert loop_factory() is asyncio.SelectorEventLoop
