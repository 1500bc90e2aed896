"""Spaces, alerts and the messages about them, beside the workers and never in their way.

The site file and the cameras' streams come in, and webhooks and MQTT go out. Start at `service.py`.
"""
