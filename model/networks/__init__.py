"""Networks: which kinds exist (`catalogue`), how they are made, and how they are held."""
