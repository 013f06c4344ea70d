"""What eqmodel adds to sympy: its symbols and functions, and how they are traversed and printed."""
