"""Durable events, snapshots and history."""
