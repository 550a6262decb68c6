"""Kalman filtering and smoothing of a drifting quantity that several imperfect sources observe."""
