"""The compiler of linear programs: from a code's zeros to the plans of its transforms, checks and encoder."""
