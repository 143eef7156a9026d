"""Finite element systems assembled by NGSolve, on Netgen's unstructured meshes and in its hierarchical bases."""
