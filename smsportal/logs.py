import logging

from providers.gateways.redaction import without_tokens


class Redacting(logging.Formatter):
    """Django logs the path of a failed request, and a callback's path is its secret."""

    def format(self, record: logging.LogRecord) -> str:
        if getattr(record, "status_code", 500) < 500:
            record.exc_info = None  # a refusal is no crash
        return without_tokens(super().format(record))
