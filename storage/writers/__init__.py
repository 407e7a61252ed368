"""Write product files. Each writer is given a temporary path; its caller commits it."""
