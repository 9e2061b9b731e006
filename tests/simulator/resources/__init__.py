"""One module for each kind of resource: its fields, its rules and its view."""

from __future__ import annotations
