"""The experiments of Hamilton, Berry and Sauer (2016, 2017), one a module. Run `python -m demos.papers`."""
