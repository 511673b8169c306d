import json
import shutil
import socketserver
import subprocess
import threading
from pathlib import Path

import pytest

from ktstream.adapters.errors import AdapterError
from tests.broker import DEADLINE, Command, Mosquitto, require, wait_for


def assert_filters(broker):
    out = broker.listen("ktstream/#")
    broker.publish("sensors/a", *map(str, range(200)))
    assert [record["raw"] for record in out.records("ktstream/sensors/a", 200)] == list(range(200))


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """An authority, and certificates that it signed for the server and for a client."""
    folder, openssl = tmp_path_factory.mktemp("keys"), require(shutil.which("openssl"), "OpenSSL")
    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1"
    for name, more in (("ca", "-addext keyUsage=keyCertSign"), ("server", signed), ("client", signed)):
        request = f"req -x509 -newkey rsa:2048 -nodes -subj /CN={name} -keyout {name}.key -out {name}.pem {more}"
        subprocess.run([openssl, *request.split()], cwd=folder, check=True, capture_output=True)
    return folder


def tls(keys):
    return [
        f"cafile {keys}/ca.pem",
        f"certfile {keys}/server.pem",
        f"keyfile {keys}/server.key",
        "allow_anonymous true",
    ]


def test_tls_is_verified_unless_that_is_turned_off(tmp_path, serve, keys):
    with Mosquitto(tmp_path, tls(keys)) as broker:
        url = f"mqtts://127.0.0.1:{broker.guarded_port}"
        with pytest.raises(AdapterError, match=r"certificate .* is not trusted"):
            serve(url)
        with pytest.raises(AdapterError, match="not valid for 'localhost'"):
            serve(url.replace("127.0.0.1", "localhost"), f"input.ca_file = '{keys}/ca.pem'")
        assert serve(url, "input.verify = false").stop() is None
        serve(url, f"input.ca_file = '{keys}/ca.pem'")
        assert_filters(broker)


def test_a_client_certificate(tmp_path, serve, keys):
    with Mosquitto(tmp_path, [*tls(keys), "require_certificate true"]) as broker:
        url, toml = f"mqtts://127.0.0.1:{broker.guarded_port}", f"[input]\nca_file = '{keys}/ca.pem'\n"
        without = serve(url, toml, wait=False)
        wait_for(lambda: "client certificate" in without.status.broker_problem, lambda: without.status.broker_problem)
        assert without.stop() is None
        serve(url, f"{toml}cert_file = '{keys}/client.pem'\nkey_file = '{keys}/client.key'")
        assert_filters(broker)


@pytest.mark.parametrize("scheme", ["ws", "wss"])
def test_websockets(tmp_path, serve, keys, scheme):
    secure = scheme == "wss"
    with Mosquitto(
        tmp_path, ["protocol websockets", "socket_domain ipv4", *tls(keys)[0 if secure else -1 :]]
    ) as broker:
        serve(f"{scheme}://127.0.0.1:{broker.guarded_port}", f"input.ca_file = '{keys}/ca.pem'" if secure else "")
        assert_filters(broker)


@pytest.fixture
def login(tmp_path):
    program = require(shutil.which("mosquitto_passwd"), "Mosquitto")
    subprocess.run([program, "-b", "-c", tmp_path / "users", "meter", "right-hush"], check=True)
    return [f"password_file {tmp_path}/users"]


def test_a_refused_login_is_named_and_the_password_is_not(tmp_path, login):
    with Mosquitto(tmp_path, login) as broker:
        arguments = ("serve", f"mqtt://meter@127.0.0.1:{broker.guarded_port}", "sensors/#", "--state", tmp_path)
        with Command(tmp_path, *arguments, environment={"KTSTREAM_PASSWORD": "wrong-hush"}) as refused:
            assert refused.process.wait(DEADLINE) == 1
        assert "refused the login of user 'meter'" in refused.log
        assert refused.log.count("\n") == 1
        with Command(tmp_path, *arguments, environment={"KTSTREAM_PASSWORD": "right-hush"}) as daemon:
            daemon.wait_to_say("Filtering")
            assert_filters(broker)
        assert "hush" not in refused.log + daemon.log


def test_records_that_the_access_rules_refuse_are_counted(tmp_path, serve, login, caplog):
    (tmp_path / "rules").write_text("user meter\ntopic read sensors/#\ntopic write ktstream/status/#\n")
    (tmp_path / "password").write_text("right-hush\n")
    with Mosquitto(tmp_path, [*login, f"acl_file {tmp_path}/rules"]) as broker:
        daemon = serve(f"mqtt://meter@127.0.0.1:{broker.guarded_port}", "input.password_file = 'password'")
        broker.publish("sensors/a", "1", "2")
        wait_for(lambda: daemon.status.dropped["refused_by_broker"] == 2)
        daemon.stop()
        assert "ktstream/sensors/a (Not authorized)" in caplog.text


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_refused_subscription_is_named_and_the_status_ends_offline(tmp_path, serve, protocol):
    # Mosquitto's plain access rules accept any subscription and then deliver nothing. This plugin refuses it.
    plugin = require(next(Path("/usr/lib").glob("*/mosquitto_dynamic_security.so"), None), "Mosquitto's access plugin")
    access = {"publishClientSend": True, "publishClientReceive": True, "subscribe": False, "unsubscribe": True}
    (tmp_path / "access.json").write_text(json.dumps({"defaultACLAccess": access}))
    guarded = ["allow_anonymous true", f"plugin {plugin}", f"plugin_opt_config_file {tmp_path}/access.json"]
    with Mosquitto(tmp_path, guarded) as broker:
        out = broker.listen("ktstream/status")
        with pytest.raises(AdapterError, match="refused the subscription to 'sensors/#'"):
            serve(f"mqtt://127.0.0.1:{broker.guarded_port}", f'input.protocol = "{protocol}"')
        assert b"online" not in out.payloads("ktstream/status")


@pytest.mark.parametrize("answer_to_5", [b"\x20\x02\x00\x01", b""], ids=["refuses", "hangs up"])
def test_a_broker_without_mqtt_5_is_spoken_to_in_3_1_1(serve, answer_to_5, caplog):
    class OldBroker(socketserver.BaseRequestHandler):
        def handle(self):
            if b"MQTT\x05" in self.request.recv(1000):
                self.request.sendall(answer_to_5)
                return
            self.request.sendall(b"\x20\x02\x00\x00")
            while packet := self.request.recv(1000):
                if packet[0] == 0x82:  # a subscription, granted at QoS 0 only
                    self.request.sendall(b"\x90\x03" + packet[2:4] + b"\x00")

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), OldBroker) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"mqtt://127.0.0.1:{server.server_address[1]}"
        try:
            assert serve(url, f'output = {{url = "{url}", qos = 0}}').stop() is None
        finally:
            server.shutdown()
    assert "grants only QoS 0" in caplog.text
