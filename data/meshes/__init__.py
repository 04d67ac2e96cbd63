"""Geometries for tests that came without one.

`layouts` numbers points along a line, a grid, a ring or a cylinder. `surfaces` spans triangles over nodes.
`typed` turns a geometry and the channels' places into text to edit, and back. `matching` carries modes from
another mesh to a test's channels.
"""
