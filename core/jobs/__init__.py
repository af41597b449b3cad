"""Long work: progress and cancelling, one pool of processes, one cache. It knows no subject."""
