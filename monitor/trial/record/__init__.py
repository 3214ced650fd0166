"""What the entries hold, and how they are checked and recomputed."""
