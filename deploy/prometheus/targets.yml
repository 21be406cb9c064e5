# The --metrics address of every replica, and never that of a load balancer.
- targets: ["127.0.0.1:9464"]
