"""A stateful stand-in for Elastic Load Balance, IAM, EIPs and the VPC and ECS look-ups. See README.md."""

from __future__ import annotations

from .errors import ApiError
from .faults import FAULT_KINDS, Fault
from .iam_actions import ACTIONS
from .messages import Request
from .simulator import Simulator
from .switches import ALTERNATIVES, Switches

__all__ = ["ACTIONS", "ALTERNATIVES", "FAULT_KINDS", "ApiError", "Fault", "Request", "Simulator", "Switches"]
