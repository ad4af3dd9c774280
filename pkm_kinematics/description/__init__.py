"""Robot descriptions: any supported file becomes one native URDF, and that a `Description`."""
