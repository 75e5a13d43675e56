"""Many models, one row each: worker processes, the rows file, and the loop between them."""
