"""What the methods of Model share: argument checks, parts and redefinition."""
