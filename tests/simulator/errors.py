"""Refusals, and the bodies that carry them."""

from __future__ import annotations

from http.client import responses
from typing import Any

from .messages import Response

# v2 and v2.0 have codes of their own for the common refusals.
LEGACY_CODES = {"ELB.8902": (400, "ELB.9899"), "ELB.8904": (404, "ELB.9800"), "ELB.8905": (400, "ELB.9807")}


class ApiError(Exception):
    def __init__(self, status: int, code: str, message: str) -> None:
        super().__init__(f"{status} {code}: {message}")
        self.status = status
        self.code = code
        self.message = message

    def in_legacy_dialect(self) -> ApiError:
        status, code = LEGACY_CODES.get(self.code, (self.status, self.code))
        return ApiError(status, code, self.message)

    def response(self, request_id: str, shape: str = "flat") -> Response:
        code, message = self.code, self.message
        bodies: dict[str, Any] = {
            "flat": {"error_code": code, "error_msg": message, "request_id": request_id},
            "camel": {"errorCode": code, "errorMsg": message},
            "short": {"code": code, "message": message},
            "nested": {"error": {"code": code, "message": message}},
            "neutron": {"NeutronError": {"type": "NeutronException", "message": message, "detail": ""}},
            "faultstring": {"faultcode": "Client", "faultstring": message, "debuginfo": None},
            "text": message,
        }
        # The gateway stands in front of every service and has one shape.
        return Response(self.status, bodies["flat" if code.startswith("APIGW.") else shape])


class IamError(ApiError):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(status, str(status), message)

    def response(self, request_id: str, shape: str = "flat") -> Response:
        error = {"code": self.status, "title": responses[self.status], "message": self.message}
        return Response(self.status, {"error": error})


class EipError(ApiError):
    def response(self, request_id: str, shape: str = "flat") -> Response:
        return super().response(request_id, "short")


class MissingOperationError(ApiError):
    """ELB's own answer to a path that it lacks, alike in every dialect."""

    def __init__(self, code: str) -> None:
        super().__init__(403 if code == "ELB.8903" else 404, code, "The URI or the resource could not be found.")

    def in_legacy_dialect(self) -> ApiError:
        return self


def invalid(message: str, code: str = "ELB.8902") -> ApiError:
    return ApiError(400, code, message)


def conflict(message: str, status: int = 409) -> ApiError:
    return ApiError(409, "ELB.8907", message) if status == 409 else invalid(message)


def unknown_path() -> ApiError:
    return ApiError(404, "APIGW.0101", "The API does not exist or has not been published in the environment")


def require(condition: object, message: str, code: str = "ELB.8902") -> None:
    if not condition:
        raise invalid(message, code)
