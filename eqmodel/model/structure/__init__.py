"""What the equations imply: state variables, boundary conditions, switches and material interfaces."""
