"""Stands in for the gateways and the physical line. It knows the model and the messages, never a plan."""
