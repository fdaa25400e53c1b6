"""Consolidation and packing: which nodes stay open, and how many services of each kind they hold.

See docs/replanning.md. Start reading at `packer.py`.
"""
