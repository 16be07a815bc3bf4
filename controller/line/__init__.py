"""What a line is: its model, the files that describe it, and the layout that follows from it."""
