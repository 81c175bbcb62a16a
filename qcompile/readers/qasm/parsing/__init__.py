"""From text to the syntax tree of the reference parser."""
