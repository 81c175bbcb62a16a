"""Sample points and example inputs."""
