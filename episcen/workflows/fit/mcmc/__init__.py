"""A fit by MCMC: the model's likelihood on a pool of workers, and the tables that are made of the chains."""
