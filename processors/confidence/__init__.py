"""A learned, calibrated confidence that each pixel is clear."""
