"""The service: events, agents, jobs, night windows, the watcher, the embedded broker, metrics and HTTP."""
