"""What a model stores of each declaration, and how an expression is brought into that form."""
