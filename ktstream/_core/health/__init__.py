"""Whether a sensor is sound, judged from its raw readings against its own past. It needs nothing from the filter."""
