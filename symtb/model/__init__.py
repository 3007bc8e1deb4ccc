"""The public Model: a system with thin cached methods that call the other layers."""
