"""The protocol of a policy, and its two runtimes: the only owners of the models' tables."""
