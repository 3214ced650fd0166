"""The matrix: each method by each type of endpoint, from subjects through the live rule."""
