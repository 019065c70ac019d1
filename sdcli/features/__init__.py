"""Tables to matrices: column roles, missing values and scaling."""
