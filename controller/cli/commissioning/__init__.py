"""The commands of controls engineers, who describe a cell and try its devices."""
