"""Ocean fronts: the Belkin-O'Reilly algorithm (BOA) with stripe noise reduction (SNRA)."""
