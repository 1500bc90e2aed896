"""Takes a feed's points and trips, and gives one line if they do not fit the model or the places.

Start at `watch.py`. Nothing here changes the engine's output.
"""
