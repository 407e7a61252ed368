"""The latest view: the newest measurement of each place, and an estimate of all the sea."""
