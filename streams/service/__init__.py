"""The running service: its agents, the dispatch of their messages, and its periodic tasks."""
