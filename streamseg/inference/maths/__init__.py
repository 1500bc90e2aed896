"""Numerical parts that the stages and the trainer share. Arrays and tuples go in and come out.

Start at `kalman.py`.
"""
