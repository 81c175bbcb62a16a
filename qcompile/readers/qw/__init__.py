"""The reader of `.qw` programs. Private."""
