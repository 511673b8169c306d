"""SenML packs in JSON (RFC 8428)."""

import math
from typing import Any

from .names import escape, join
from .numbers import as_number
from .samples import Context, Naming, PayloadError, Sample, Stamp
from .units import spelled

_RELATIVE_BELOW = 2**28  # smaller times count from now
_LABELS = frozenset(
    {"bn", "bt", "bu", "bv", "bs", "bver", "n", "u", "v", "vs", "vb", "vd", "s", "t", "ut", "l", "ct", "bct"}
)


def read(document: Any, context: Context) -> list[Sample] | None:
    """Return the values of a pack, or None if the document is not one."""
    if not _is_pack(document):
        return None
    context.limits.check_fields(len(document))
    samples = []
    quantities: dict[str, set[str]] = {}
    base: dict[str, Any] = {"bn": "", "bt": 0, "bv": 0, "bs": 0, "bu": ""}
    for record in document:
        base |= {label: record[label] for label in base if label in record}
        label = "v" if "v" in record else "s"
        if label not in record:
            continue
        name = f"{base['bn']}{record.get('n', '')}"
        value = _sum(base[f"b{label}"], record[label])
        time = _stamp(_sum(base["bt"], record.get("t", 0)), context.now) if context.time_field != "" else None
        field, unit = name and escape(name), str(record.get("u", base["bu"]))
        naming = Naming(field, join(field, unit and escape(unit), "sum" if label == "s" else ""))
        quantities.setdefault(field, set()).add(naming.exact)
        samples.append(Sample(context.key, field, value, time, unit=spelled(unit), naming=naming))
    return [_told_apart(sample) if len(quantities[sample.field]) > 1 else sample for sample in samples]


def _told_apart(sample: Sample) -> Sample:
    """One name may stand for several quantities, each with its unit (section 5.1.3)."""
    assert sample.naming
    return sample._replace(field=sample.naming.exact, naming=sample.naming._replace(shared=True))


def _is_pack(document: Any) -> bool:
    if not isinstance(document, list) or not all(isinstance(record, dict) for record in document):
        return False
    # A base name settles it. Without one, only SenML's own labels may occur.
    return any(isinstance(record.get("bn"), str) for record in document) or (
        any(isinstance(record.get("n"), str) for record in document)
        and all(record.keys() <= _LABELS for record in document)
    )


def _sum(base: object, own: object) -> float:
    first, second = as_number(base), as_number(own)
    if first is None or second is None:
        raise PayloadError("malformed", "a value or time in the SenML pack is not a number")
    return first + second if math.isfinite(first + second) else math.nan


def _stamp(seconds: float, now: float | None) -> Stamp | None:
    if seconds >= _RELATIVE_BELOW:
        return Stamp(seconds, "utc")
    if not seconds or math.isnan(seconds):
        return None
    return Stamp(seconds, "elapsed") if now is None else Stamp(now + seconds, "utc")
