"""The store: the record of everything that the service has made, and has still to do."""
