"""What a reading is, before any filtering: its time, its units and its rounding."""
