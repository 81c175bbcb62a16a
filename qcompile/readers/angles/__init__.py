"""Real constants, and the gate for a rotation by any real angle. The readers share these."""
