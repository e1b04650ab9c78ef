"""The messages on the bus, as models from which the published schemas are made.

`equipment.py` is spoken with gateways, and `plant.py` with the MES and operators. A release may add fields,
and never changes what one means.
"""
