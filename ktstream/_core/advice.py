from .engine import Engine


def suggest_timescale(engine: Engine) -> int | None:
    return None
