"""What an operator does to a store by hand: verify and repair it, reprocess, and remove a granule."""
