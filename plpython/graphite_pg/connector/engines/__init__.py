"""The engines behind `graphite-pg compute`. Each is a module with a function `run`."""
