"""The certificate format and its checker, which uses no solver and no search. Private."""
