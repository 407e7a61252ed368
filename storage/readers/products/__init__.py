"""Read a variable of any product for a box and a time. The page, pictures, exports, reports and `open_store` use it."""
