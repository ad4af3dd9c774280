string name
string kind             # box, cylinder, sphere, plane or mesh
float64[] size          # a box's three sides, a cylinder's radius and length, a sphere's radius, m
float64[3] xyz          # of its centre, in the base frame, m
float64[3] rpy          # a cylinder's axis is z, and a plane is solid below its z = 0
bool held               # it moves with the tool, and xyz and rpy are in the tool's frame
float64[] vertices      # a mesh's, three values each, m
uint32[] triangles      # a mesh's, three indices of vertices each
