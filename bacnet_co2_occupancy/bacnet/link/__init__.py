"""Below the services: how a node reaches the network, and how values are tagged on it."""
