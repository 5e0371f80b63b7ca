# The global minimum again, from a table.
solver: lut
p: 0.2
