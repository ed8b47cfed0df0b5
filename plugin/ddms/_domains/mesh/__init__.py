"""Fields on meshes: the pieces are joined, and each rank cuts its own cells into tiles."""
