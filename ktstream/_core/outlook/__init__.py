"""What users are told: values within bounds, the timescale, lagged values, forecasts and advice."""
