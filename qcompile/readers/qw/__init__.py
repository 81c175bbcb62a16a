"""The reader of `.qw` programs and of the expressions in options. Private."""
