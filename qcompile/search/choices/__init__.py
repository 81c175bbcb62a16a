"""The search for programs with `choose`."""
