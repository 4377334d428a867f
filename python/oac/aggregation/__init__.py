"""Averages one vector for each node over the air, as federated learning needs."""
