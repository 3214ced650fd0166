"""A statistic that was computed elsewhere."""
