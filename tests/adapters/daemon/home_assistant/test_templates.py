import pytest

from ktstream.adapters.daemon.home_assistant.discovery.templates import shown_by


@pytest.mark.parametrize(
    ("template", "field", "line"),
    [
        (None, "", (1, 0)),
        ("{{ value | float | round(1) }}", "", (1, 0)),
        ("{{value_json.temperature}}", "temperature", (1, 0)),
        ("{{ value_json.value }}", "value", (1, 0)),
        ("""{{ value_json['DS18B20-1']["a/b"][0] }}""", "DS18B20-1/a%2Fb/0", (1, 0)),
        ("{{ value_json.get('air', {}).get('rh') | default(0) }}", "air/rh", (1, 0)),
        ("{{ value_json.tempc | is_defined }}", "tempc", (1, 0)),
        ("{% if value_json.a is defined %}{{ value_json.a.b }}{% else %}{{ this.state }}{% endif %}", "a/b", (1, 0)),
        ("{{ value_json.x if value_json.x is not none else none }}", "x", (1, 0)),
        ("{{ float(value_json.x) * 99 + 1 }}", "x", (99, 1)),
        ("{{ ((value | float(0)) - 32) / 2 }}", "", (0.5, -16)),
        ("{{ value_json.x | multiply(0.5) }}", "x", (0.5, 0)),
        ("{{ value_json.x * value_json.x }}", "x", None),
        ("{{ value_json.x / 0 }}", "x", None),
        ("{{ value_json.x | abs }}", "x", None),
        ("{% set v = value_json.x %}{{ v * 2 }}", "x", None),
    ],
)
def test_the_field_and_the_scale_are_found(template, field, line):
    assert shown_by(template) == (field, line)


@pytest.mark.parametrize("template", ["{{ value_json.u * value_json.i }}", "{{ now() }}", "{{ value }}" * 1000])
def test_a_template_of_no_single_field_describes_nothing(template):
    assert shown_by(template) is None
