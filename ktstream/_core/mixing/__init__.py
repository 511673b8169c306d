"""A small network that mixes several estimates into the value, and the fixed guards that overrule it."""
