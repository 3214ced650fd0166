"""From subjects to a test statistic: a package for each type of endpoint, behind `interface`.

A spec is parsed through this package, so it imports nothing.
"""
