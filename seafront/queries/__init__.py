"""Questions put to a store, which the commands, the Python API and the routes all answer through."""
