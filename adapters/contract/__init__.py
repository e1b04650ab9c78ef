"""Internal: writes the JSON Schemas and the AsyncAPI document from the message models."""
