"""The expression language of options, which `.qw` programs use too and every reader shares. Private."""
