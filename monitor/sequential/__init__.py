"""Numerics of sequential tests. Nothing here knows about specs, files or trials.

A look sees Z for all the data so far, and a stage is the data between two looks. The score is
Z sqrt(information). The drift is E[Z] at one unit of information, whatever the unit: where
information is a fraction of the planned amount, it is E[Z] at the end of the trial.
"""
