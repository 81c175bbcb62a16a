"""The public functions. Each gathers its arguments into a `Request`, and imports only the work it calls.

A keyword reaches the field of its name in `Query`, `Reading` or `Request`, with nothing in between to edit.
"""
