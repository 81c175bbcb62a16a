"""The search strategies behind `solve` and `prove`. Nothing here is trusted. Private."""
