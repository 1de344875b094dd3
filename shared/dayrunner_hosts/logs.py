"""Structured logs on standard error: a JSON object a line, or plain columns on a terminal.

Modules log with `structlog.get_logger()`. Libraries that use `logging` come out in the same form.
"""

import logging
import sys

import structlog
from structlog.typing import Processor


def configure_logs(service: str, level: str = "info") -> None:
    """Call once at start-up. Libraries log only warnings and above, unless `level` is "debug"."""
    threshold = logging.getLevelNamesMapping()[level.upper()]
    processors: list[Processor] = [
        lambda _logger, _method, line: {"service": service, **line},
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
    ]
    render: Processor = (
        structlog.dev.ConsoleRenderer(repr_native_str=True, exception_formatter=structlog.dev.plain_traceback)
        if sys.stderr.isatty()
        else structlog.processors.JSONRenderer()
    )
    structlog.configure(
        processors=[*processors, render],
        wrapper_class=structlog.make_filtering_bound_logger(threshold),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            processor=render, foreign_pre_chain=[structlog.stdlib.add_logger_name, *processors]
        )
    )
    library_level = threshold if threshold == logging.DEBUG else max(threshold, logging.WARNING)
    logging.basicConfig(handlers=[handler], level=library_level, force=True)
    logging.captureWarnings(True)
