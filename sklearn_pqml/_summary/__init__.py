"""The summary of a fit: what it says, and how it is shown."""

from .content import summarize
from .render import Summary

__all__ = ["Summary", "summarize"]
