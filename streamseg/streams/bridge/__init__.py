"""Takes points from where a tracker puts them, and gives them to the cameras' streams.

Start at `shared_stream.py` for DeepStream, or at `broker.py` for Frigate and Axis cameras.
"""
