"""`Code`: its families, its descriptions, its matrices and its distances."""
