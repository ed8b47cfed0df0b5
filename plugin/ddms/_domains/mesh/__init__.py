"""A mesh as a domain: its pieces are joined, and each rank cuts its own cells into tiles."""
