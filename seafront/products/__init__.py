"""One function for each product, from files to files.

The commands and the Python API call these directly. The service calls them from `streams.stages`, where each stage adds
only what the store needs: which inputs to take, where the result goes, and its record.
"""
