"""The strategies that `schedule` names, a file for each kind."""
