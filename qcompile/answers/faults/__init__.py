"""Why a program fails: its fewest faults, and its error budget."""
