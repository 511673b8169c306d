"""Step 3: lines to rows of named cells, by whichever of the `formats` explains the most."""
