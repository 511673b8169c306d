from datetime import timedelta
from pathlib import Path

import pytest

from ktstream.adapters.daemon.config.file import load_config
from ktstream.adapters.errors import UsageError

EXAMPLE = Path(__file__).parents[3] / "deploy" / "ktstream.toml"


def test_the_example_loads_and_so_does_each_line_that_it_comments_out(tmp_path, monkeypatch):
    monkeypatch.setenv("KTSTREAM_HOME_ASSISTANT_TOKEN", "hush")
    assert load_config(EXAMPLE).topics
    lines = [line.removeprefix("#") if line[1:2] not in " " else line for line in EXAMPLE.read_text().splitlines()]
    (tmp_path / "all.toml").write_text("\n".join(line for line in lines if "_file =" not in line))
    config = load_config(tmp_path / "all.toml")
    assert config.output_broker
    assert config.topic_rules
    assert config.stream_rules


def test_the_command_line_wins(configure):
    toml = 'horizon = 3\nhttp = 8080\ninput = {url = "h", topics = "x"}\nfilter = {lag = 1, timescale = "5min"}'
    config = configure(toml, "mqtt://other", ["y"], options={"lag": 2}, horizon=0, http=None)
    assert (config.broker.host, config.topics, config.horizon, config.http) == ("other", ("y",), 0, "8080")
    assert config.options == {"lag": 2, "timescale": timedelta(minutes=5)}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_from_windows_are_read_and_paths_start_beside_them(tmp_path, encoding):
    (tmp_path / "c.toml").write_bytes('state = "größe"\r\n'.encode(encoding))
    assert load_config(tmp_path / "c.toml", "h", ["#"]).state == tmp_path / "größe"


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("horizn = 1", r"config.toml: unknown key 'horizn' \(did you mean horizon\?\)"),
        ("horizon = -1", "horizon .* from 0 to 1,000"),
        ("horizon = true", "whole number"),
        ("filter.delays = 0", r"delays in \[filter\]"),
        ("filter.timescale = '5 fortnights'", "not a duration"),
        ("filter.smooth = 1", "unknown key 'smooth'"),
        ("input.password = 'hush'", "did you mean password_file"),
        ("input.topics = ['a/#/b']", "not a topic filter"),
        ("input.protocol = 4", "one of auto, 5, 3.1.1"),
        ("input = {username = 'me', password_file = 'absent'}", "cannot read the password_file"),
        ("input = 1", "must be a table"),
        ("output.topic = 'out'", "must hold {stream} once"),
        ("output.topic = '{stream}'", "something to tell it from the input"),
        ("output.topic = 'a/+/{stream}'", r"holds \+"),
        ("output.username = 'me'", "set url there too"),
        ("[stream]\nmatch = 'a'", "two brackets"),
        ("[[stream]]\nhold = true", "number 1 does not say what it is for"),
        ("[[stream]]\nmatch = 'a'\nunavailable_after = 5", "not a duration"),
        ("limits.backlog = 0", "from 10 to 20,000"),
        ("state = ", "not valid TOML"),
        ("\nhorizon =\u00a01", "line 2.* holds a no-break space"),
        ("state = \u201chush\u201d", "holds a left double quotation mark"),
    ],
)
def test_a_mistake_is_named_at_the_start(configure, toml, message):
    with pytest.raises(UsageError, match=message) as caught:
        configure(toml)
    assert "hush" not in str(caught.value)


@pytest.mark.parametrize(
    ("arguments", "message"), [((), "no broker"), (("h",), "no topic"), (("h", ["ktstream/#"]), "where results go")]
)
def test_a_daemon_with_nothing_to_read_is_refused(arguments, message):
    with pytest.raises(UsageError, match=message):
        load_config(None, *arguments)
