"""The spawned processes in which jobs run."""
