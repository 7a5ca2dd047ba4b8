"""The families of model, and what they share. `registry` lists them."""
