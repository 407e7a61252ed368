"""What is said on the topics: arrivals, announcements of products, and dead letters."""
