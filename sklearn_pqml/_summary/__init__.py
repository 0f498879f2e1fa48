"""The summary of a fit: what it says, and how it is shown."""

from .content import Choice, Description, parameter_table, summarize
from .model import model_facts, sample_fact
from .render import Summary

__all__ = [
    "Choice",
    "Description",
    "Summary",
    "model_facts",
    "parameter_table",
    "sample_fact",
    "summarize",
]
