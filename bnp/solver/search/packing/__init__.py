"""Searches for the nodes that stay open, and for a packing of the services on them.

See docs/replanning.md. Start reading at `packer.py`.
"""
