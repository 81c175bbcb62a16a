"""`tune`, its plot, and `check` and `emit` for it."""
