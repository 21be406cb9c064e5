"""The default policy for named features: a Bayesian factorisation model over sparse features."""
