"""What a page or a route shows, gathered from the database and the service."""
