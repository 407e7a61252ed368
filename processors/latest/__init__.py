"""The latest clear view: the newest look at each place, with older water joined to it."""
