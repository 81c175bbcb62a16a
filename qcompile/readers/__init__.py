"""From text or objects to the trees of `language`. The checker trusts them. Private."""
