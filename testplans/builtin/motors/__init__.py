"""The parts of the motor plan, and the reference loop that bench-check shares."""
