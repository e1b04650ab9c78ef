"""Internal: writes the JSON Schemas and the AsyncAPI document.

`channels.py` lists each topic with its message models. All else follows from those models, so the published
contract cannot differ from what the controller reads and writes.
"""
