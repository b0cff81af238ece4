"""Statistics of replicates: arrays in, arrays out."""
