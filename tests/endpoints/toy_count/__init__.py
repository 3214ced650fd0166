"""A type of endpoint that the program does not have: a ratio of mean Poisson counts."""
