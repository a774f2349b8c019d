"""The stable and unstable manifolds of a saddle cycle of a planar map."""
