"""One function for each product, from files to files. The one-file commands and the service both call these."""
