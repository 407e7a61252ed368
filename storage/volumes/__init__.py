"""Places to keep bytes, a folder or an S3 bucket, where every write is whole or not at all."""
