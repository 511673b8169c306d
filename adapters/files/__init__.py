"""Recordings in, results out. `recording` joins the steps, each of which is a folder.

    sources (bytes) -> lines -> formats -> tables (rows of text cells) -> meaning (roles) -> readings -> writers

`choice` runs those steps on the first lines to choose a format, and `cells` reads a number, date or name for them all.
`request` is what the user said, and `account` what they are told.
"""
