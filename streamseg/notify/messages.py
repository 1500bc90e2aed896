"""A message, and its shape for each kind of receiver. In all of them, names stay plain text."""

from datetime import UTC, datetime
from hashlib import sha256
from html import escape
from typing import Any

import msgspec

from streamseg.notify.site import Format

_NTFY_BYTES = 4096


class Message(msgspec.Struct):
    id: str
    type: str
    time_s: float
    text: str  # for people
    data: dict[str, Any]


def stable_id(*parts: object) -> str:
    return sha256(msgspec.json.encode(parts)).hexdigest()[:24]


def timestamp(time_s: float) -> str:
    moment = datetime.fromtimestamp(time_s, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def shaped(message: Message, form: Format) -> tuple[bytes, str]:
    """The body, and its media type."""
    body: dict[str, Any]
    match form:
        case "ntfy":
            text = message.text.encode()[:_NTFY_BYTES].decode(errors="ignore")
            return text.encode(), "text/plain; charset=utf-8"
        case "slack":
            body = {"text": escape(message.text, quote=False), "mrkdwn": False}
        case "teams":
            body = _teams_card(message.text)
        case "json":
            data = message.data
            body = {"type": message.type, "timestamp": timestamp(message.time_s), "data": data}
    return msgspec.json.encode(body), "application/json"


def _teams_card(text: str) -> dict[str, Any]:
    # A TextBlock would be read as Markdown, and a TextRun is not.
    block = {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": text}]}
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [block],
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}
