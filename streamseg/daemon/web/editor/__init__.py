"""The editor's side of the server: a camera's frame and places, previews, and recounts.

Read `routes.py` first. The browser's side is in `static/editor`, and the right to edit in `access`.
"""
