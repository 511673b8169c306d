"""Short runnable programs. Run them from the root of a checkout, as `python -m demos.NAME`."""
