"""L3S: many looks at one night, merged by an SSIM-weighted pyramid."""
