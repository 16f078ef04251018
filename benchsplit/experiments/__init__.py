"""From a config to records: planning, tuning, running and storing."""
