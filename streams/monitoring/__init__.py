"""What an operator sees: metrics, log lines and the store's status."""
