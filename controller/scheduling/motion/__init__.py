"""The geometry of a rail, in the plane of time and position.

`gaps` says which start offsets keep two hoists' motions clear. If every pair is clear then paths exist, and
`paths` derives them from a plan's loaded moves.
"""
