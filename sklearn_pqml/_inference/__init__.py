"""Inference: functions of a likelihood and its parameters."""
