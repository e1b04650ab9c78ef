"""Derives alarms and the retained messages from the state, and publishes those that have changed."""
