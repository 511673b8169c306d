import asyncio

import pytest
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from ktstream.adapters.errors import AdapterError, UsageError
from ktstream.adapters.status import Status
from ktstream.adapters.web.access import Address, guards
from ktstream.adapters.web.live import live_page

PATHS = ("/", "/healthz", "/metrics", "/page/streams", "/page/figure?stream=a", "/page/live.js")


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("8080", "127.0.0.1:8080"),
        (":8080", "127.0.0.1:8080"),
        ("LocalHost:80", "127.0.0.1:80"),
        ("0.0.0.0:8080", "0.0.0.0:8080"),
        ("[::1]:8080", "[::1]:8080"),
    ],
)
def test_an_address_is_loopback_unless_it_says_otherwise(text, meant):
    assert str(Address.parse(text)) == meant


@pytest.mark.parametrize("text", ["", "localhost", "70000", "-1", "http://localhost:80", "::1:80", "a b:80"])
def test_a_malformed_address_gets_examples(text):
    with pytest.raises(UsageError, match="write it like 8080"):
        Address.parse(text)


@pytest.mark.parametrize("text", ["0.0.0.0:80", "[::]:80", "192.0.2.1:80", "pi.example:80"])
@pytest.mark.parametrize("token", [None, ""])
def test_any_address_but_loopback_needs_a_token(text, token):
    with pytest.raises(UsageError, match="KTSTREAM_HTTP_TOKEN"):
        guards(Address.parse(text), token)


def test_an_open_address_takes_any_host_name_but_only_the_token():
    async def statuses():
        app = web.Application(middlewares=guards(Address.parse("0.0.0.0:80"), "secret"))
        async with TestClient(TestServer(app), headers={"Host": "pi.example"}) as client:
            return [(await client.get("/a", headers=sent)).status for sent in ({}, {"Authorization": "Bearer secret"})]

    assert asyncio.run(statuses()) == [401, 404]


def test_loopback_refuses_foreign_host_headers(serve):
    server = serve()
    for host in ("other.example", "localhost.example", "127.0.0.1.example:80", "a@localhost", ""):
        assert {server.ask(path, Host=host).status for path in PATHS} == {403}
    for host in ("localhost:9000", "127.0.0.1", "[::1]:80"):
        assert {server.ask(path, Host=host).status for path in PATHS} == {200}


def test_a_token_guards_every_path(serve):
    server = serve(token="s3cret")
    for wrong in ({}, {"Authorization": "Bearer s3cre"}, {"Authorization": "Bearer \xe9"}, {"Cookie": "token=s3cret"}):
        assert {server.ask(path, **wrong).status for path in PATHS} == {401}
    assert {server.ask(path, Authorization="Bearer s3cret").status for path in PATHS} == {200}
    assert server.ask("/healthz?token=s3cret").status == 200


def test_a_token_in_a_link_is_traded_for_a_cookie_that_does_not_hold_it(serve):
    server = serve(token="s3cret")
    moved = server.ask("/?token=s3cret")
    cookie = moved.headers["Set-Cookie"]
    assert (moved.status, moved.headers["Location"]) == (303, "./")
    assert "HttpOnly" in cookie
    assert "s3cret" not in cookie
    assert server.ask("/page/streams", Cookie=cookie.split(";")[0]).status == 200
    assert serve(token="another").ask("/page/streams", Cookie=cookie.split(";")[0]).status == 401


def test_nothing_can_be_written(serve):
    server = serve()
    assert {server.ask(path, method).status for path in PATHS for method in ("POST", "PUT", "DELETE")} == {405}


def test_a_port_in_use_is_named(serve):
    async def second(port):
        async with live_page(str(port), status, None):
            pass

    status, port = Status(), serve().port
    with pytest.raises(AdapterError, match=rf"127\.0\.0\.1:{port}: .*in use"):
        asyncio.run(second(port))
    assert status.on_latency == []
