"""R0, from a compartmental model's structure."""
