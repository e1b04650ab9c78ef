"""Why a controller stops by itself. Each text is a whole message for the user."""


class ServiceError(Exception):
    exit_status = 1


class Misconfigured(ServiceError):
    """Starting again will not help until somebody changes something."""

    exit_status = 2


class LineTaken(ServiceError):
    """Another controller runs the line."""

    exit_status = 3
