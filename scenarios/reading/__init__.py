"""Files as people have them, read into the DataFrames that `abm` takes. `read` is the way in."""
