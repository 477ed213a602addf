"""What the fields and messages of FIX are: the model, the built-in tables, and QuickFIX's XML in and out."""
