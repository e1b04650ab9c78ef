"""`hoistline demo`: broker, controller, simulator and dashboard together, in fast time."""
