"""Fill the gaps of a gridded SST field from its region's own history."""
