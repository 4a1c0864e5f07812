import logging

from providers.gateways.redaction import without_tokens


class Redacting(logging.Formatter):
    """Django logs the path of a failed request, and a callback's path is its secret."""

    def format(self, record: logging.LogRecord) -> str:
        return without_tokens(super().format(record))
